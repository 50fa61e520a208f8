"""A driver that the user writes, for exactly the inputs that the model reads."""

from __future__ import annotations

from codegen.c.templates import render
from codegen.errors import InputError
from codegen.ir.graph import Graph
from codegen.project.binding import sample_members
from codegen.project.sensor import Channel, Driver, Sensor, sensed_inputs


def _configure(graph: Graph, axes: str | None) -> Sensor:
    if axes is not None:
        raise InputError("--axes is for a shipped driver; turn the axes in your own")
    channels = [
        Channel(node.name, graph.values[node.name].range, node.scale, node.unit)
        for node in sensed_inputs(graph)
    ]
    if not channels:
        raise InputError("the model reads no sensor")
    members = [member.name for member in sample_members(channels).values()]
    return Sensor(
        summary="your own, whose driver goes in src/firmware/sensors/custom.c",
        channels=channels,
        files={"sensors/custom.c": render("project/firmware/custom.c.j2", members=members)},
    )


DRIVER = Driver((), _configure)
