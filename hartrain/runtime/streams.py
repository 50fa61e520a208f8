"""Recordings as the sensor counts that generated C is given."""

from __future__ import annotations

from collections.abc import Iterable

from codegen.ir.model_file import ModelFile
from codegen.ir.reference import Streams
from hartrain.data.recording import Recording
from hartrain.runtime.playback import play


def input_streams(model: ModelFile, recordings: Iterable[Recording]) -> dict[str, Streams]:
    """A stream for each device and each stretch between gaps, under a name that says where it is from."""
    streams: dict[str, Streams] = {}
    for recording in recordings:
        for trace in play(model, recording):
            name = recording.source + (f" ({trace.prefix.rstrip('_')})" if trace.prefix else "")
            if name in streams:
                name += f" from {trace.recording.time[0]:.2f} s"
            if name in streams:
                name += f" (stream {len(streams) + 1})"
            streams[name] = trace.inputs
    return streams
