"""A recording played through the real firmware on virtual boards, for trying the monitor with no hardware."""

from __future__ import annotations

import threading
import time
from datetime import timedelta
from pathlib import Path

import numpy as np

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.link.device import calibration_payload
from codegen.link.frames import Kind, Message
from codegen.operators.base import Array
from codegen.virtual import VirtualBoard, build_image
from hartrain._support.progress import log
from hartrain.data.recording import Recording, concatenate
from hartrain.data.resample import resample
from hartrain.data.simulation import simulate
from hartrain.data.wrists import one_wrist, sides_in
from hartrain.features.quantization import to_counts
from hartrain.model import Model
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.pair import worn_on
from hartrain.runtime.playback import player_for, replaying
from hartrain.runtime.player import OneDevice

_STEP_SECONDS = 0.1
_WRIST_SLOT, _CARER_SLOT = 0, 1


def demonstration(model: Model | None) -> tuple[Model, Recording]:
    """A simulated wearer who falls, gets up, and later has a stroke. The model has not seen them."""
    if model is None:
        model = load_recipe("bracelet").train(simulate("bracelet", subjects=3, hours=0.25, side="none"))
    (recording,) = simulate("bracelet", seed=1, subjects=1, hours=0.5, falls=1, side="left", onset_s=420)
    return model, recording


def _sensor_counts(model: Model, recording: Recording) -> dict[str, dict[str, Array]]:
    """By the prefix of each device's channels."""
    is_one_device = isinstance(player_for(model, recording.channels), OneDevice)
    pieces = list(resample(recording, model.graph.rate_hz))
    if not pieces:
        raise InputError(f"{recording.source}: is too short to play")
    if len(pieces) > 1:
        log.warning("%s: has gaps; its %d stretches are played end to end", recording.source, len(pieces))
    whole = concatenate(pieces)
    return {
        side: to_counts(model.graph, one_wrist(whole, side) if side else whole)
        for side in ([""] if is_one_device else sides_in(recording.channels))
    }


class Emulation:
    """One board a wrist, joined by an ideal radio. It is the port to the first, which relays the second."""

    def __init__(self, model: Model, recording: Recording, speed: float, folder: Path) -> None:
        model, chunks = replaying(model, [recording])
        graph, wrists = model.graph, _sensor_counts(model, concatenate(list(chunks)))
        image, library = build_image(graph, folder), emit_library(graph)
        self._boards: list[VirtualBoard] = []
        self.names: dict[int, str] = {}
        for number, (side, counts) in enumerate(wrists.items(), 1):
            rows = np.column_stack([counts[name] for name in image.sample_layout.names or ()])
            self._boards.append(VirtualBoard(image, rows, number))
            if side:
                self.names[number] = f"{side.rstrip('_')} wrist"
            if side and graph.calibration:  # as `calibrate --wrist` would
                payload = calibration_payload(library, worn_on(graph, side))
                self._boards[-1].write(bytes(Message(Kind.CALIBRATE, 1, payload)))
        self._seconds, self._speed = len(rows) / graph.rate_hz, speed
        self._is_simulated = recording.simulated
        self._started_at: float | None = None
        self.has_ended = threading.Event()
        self._boards[0].connect(_CARER_SLOT)
        for board in self._boards if len(self._boards) == 2 else ():
            board.connect(_WRIST_SLOT)

    def caption(self) -> str:
        now, end = (timedelta(seconds=int(each)) for each in (self._boards[0].now, self._seconds))
        kind = "simulated recording" if self._is_simulated else "recording"
        return f"Emulated boards, at {now} of a {end} {kind}, {self._speed:g} times as fast"

    # The rest is as much of pyserial's interface as the monitor uses.
    in_waiting = 0

    def read(self, _: int) -> bytes:
        first, last = self._boards[0], self._boards[-1]
        self._started_at = self._started_at or time.monotonic()
        if first.now + _STEP_SECONDS > self._seconds:
            self.has_ended.set()
            time.sleep(_STEP_SECONDS)
            return b""
        time.sleep(max(0, self._started_at + first.now / self._speed - time.monotonic()))
        for board, other in zip(self._boards, (last, first), strict=False):
            board.run(_STEP_SECONDS)
            other.write(board.read(_WRIST_SLOT), _WRIST_SLOT)
        return first.read(_CARER_SLOT)

    def write(self, data: bytes) -> None:
        self._boards[0].write(data, _CARER_SLOT)

    def close(self) -> None:
        pass
