"""Running the model on a board, with inputs from the host in place of its sensor's."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from codegen.emitter import Library
from codegen.ir.reference import Streams, complete_inputs
from codegen.link.device import Device, connect
from codegen.link.frames import Kind, Message
from codegen.link.layout import layout
from codegen.link.messages import Mode
from codegen.operators.base import Array


def replay(
    url: str, library: Library, recordings: Sequence[Streams], progress: Callable[[int], None] | None = None
) -> list[dict[str, Array]]:
    """The board's outputs by name for each recording, from a fresh state. `progress` counts samples."""
    with connect(url) as device:
        device.require_model(library)
        return [_replay_one(device, library, inputs, progress) for inputs in recordings]


def _replay_one(
    device: Device, library: Library, inputs: Streams, progress: Callable[[int], None] | None
) -> dict[str, Array]:
    interface = library.interface
    columns = complete_inputs(library.graph, inputs)
    samples = np.rec.fromarrays([columns[field.name] for field in interface.inputs], layout(interface.inputs))
    record, answers = layout(interface.outputs), bytearray()
    device.set_mode(Mode.REPLAY)
    for index, sample in enumerate(samples):
        answers += _step(device, Message(Kind.INPUT, index % 256, sample.tobytes()), record.itemsize)
        if progress:
            progress(1)
    outputs = np.frombuffer(answers, record)
    return {field.name: outputs[field.member.name].astype(np.int64) for field in interface.outputs}


def _step(device: Device, request: Message, output_bytes: int) -> bytes:
    def output_in(message: Message) -> bytes | None:
        shape = (message.kind, message.sequence, len(message.payload))
        return message.payload if shape == (Kind.OUTPUT, request.sequence, output_bytes) else None

    return device.ask(request, output_in)
