"""Seeded simulators. Each module has `Settings` and `simulate(settings, real)`, which yields recordings.

A module that lays something over the `real` recordings of `--data` says so with `TAKES_DATA = True`.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from codegen.errors import InputError, first_problem
from hartrain._support.plugins import load_plugin

if TYPE_CHECKING:
    from hartrain.data.recording import Recording

SIMULATORS = {"activity": f"{__name__}.activity"} | {
    device: f"hartrain.devices.{device}.simulator" for device in ("bracelet", "tip", "trunk")
}


def simulate(kind: str, real: Sequence[Recording] = (), /, **settings: Any) -> list[Recording]:
    """The recordings of one kind of simulation, each marked as simulated. Some kinds build on `real` ones."""
    return list(simulate_stream(kind, real, settings))


def simulate_stream(kind: str, real: Sequence[Recording], settings: Mapping[str, Any]) -> Iterator[Recording]:
    """Like `simulate`, one recording at a time."""
    from pydantic import ValidationError

    simulator = load_plugin(SIMULATORS, kind, "kind of simulation")
    if real and not getattr(simulator, "TAKES_DATA", False):
        raise InputError(f"--data: the {kind} simulator does not build on recordings")
    try:
        checked = simulator.Settings.model_validate(settings)
    except ValidationError as error:
        known = ", ".join(simulator.Settings.model_fields)
        raise InputError(f"simulate {kind}: {first_problem(error)}; its settings are {known}") from None
    return (replace(recording, simulated=True) for recording in simulator.simulate(checked, real))
