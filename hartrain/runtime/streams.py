"""Recordings as the sensor counts that generated C is given."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from codegen.ir.model_file import ModelFile
from codegen.ir.reference import Streams
from hartrain.data.epochs import replay
from hartrain.data.recording import Recording, concatenate
from hartrain.data.resample import resample
from hartrain.runtime.playback import announce_replays, is_replayed, play_stretch
from hartrain.runtime.player import Trace

_REPLAYED_EPOCHS = 180  # of each recording


def input_streams(model: ModelFile, recordings: Iterable[Recording]) -> dict[str, Streams]:
    """A stream for each device and each stretch between gaps, under a name that says where it is from."""
    streams: dict[str, Streams] = {}
    replayed = []
    for recording in recordings:
        if is_replayed(model, recording):
            replayed.append(recording)
            recording = concatenate(list(replay(recording[:_REPLAYED_EPOCHS], model.graph.rate_hz)))
        for trace in _traces(model, recording):
            name = recording.source + (f" ({trace.prefix.rstrip('_')})" if trace.prefix else "")
            if name in streams:
                name += f" from {trace.recording.time[0]:.2f} s"
            if name in streams:
                name += f" (stream {len(streams) + 1})"
            streams[name] = trace.inputs
    if replayed:
        announce_replays(replayed)
    return streams


def _traces(model: ModelFile, recording: Recording) -> Iterator[Trace]:
    for piece in resample(recording, model.graph.rate_hz):
        yield from play_stretch(model, piece)
