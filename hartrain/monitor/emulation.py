"""A recording played through the real firmware on virtual boards, for trying the monitor with no hardware."""

from __future__ import annotations

import threading
import time
from pathlib import Path

import numpy as np

from codegen.errors import InputError
from codegen.virtual import VirtualBoard, build_image
from hartrain.data.recording import Recording
from hartrain.data.simulation import simulate
from hartrain.model import Model
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play

_STEP_SECONDS = 0.1
_WRIST_SLOT, _CARER_SLOT = 0, 1


def demonstration(model: Model | None) -> tuple[Model, Recording]:
    """A simulated wearer who falls, gets up, and later has a stroke. The model has not seen them."""
    if model is None:
        model = load_recipe("bracelet").train(simulate("bracelet", subjects=3, hours=0.25, side="none"))
    (recording,) = simulate("bracelet", seed=1, subjects=1, hours=0.5, falls=1, side="left", onset_s=420)
    return model, recording


class Emulation:
    """One board a wrist, joined by an ideal radio. It is the port to the first, which relays the second."""

    def __init__(self, model: Model, recording: Recording, speed: float, folder: Path) -> None:
        image = build_image(model.graph, folder)
        stretches: dict[str, list[np.ndarray]] = {}
        for trace in play(model, recording):
            rows = np.column_stack([trace.inputs[name] for name in image.sample_layout.names or ()])
            stretches.setdefault(trace.prefix, []).append(rows)
        if not stretches:
            raise InputError(f"{recording.source}: is too short to play")
        wrists = [np.concatenate(each) for each in stretches.values()]
        self._boards = [VirtualBoard(image, rows, number) for number, rows in enumerate(wrists, 1)]
        self.names = {
            number: f"{prefix.rstrip('_')} wrist" for number, prefix in enumerate(stretches, 1) if prefix
        }
        self._seconds, self._speed = len(wrists[0]) / model.graph.rate_hz, speed
        self._is_simulated = recording.simulated
        self._started_at: float | None = None
        self.has_ended = threading.Event()
        self._boards[0].connect(_CARER_SLOT)
        for board in self._boards if len(self._boards) == 2 else ():
            board.connect(_WRIST_SLOT)

    def caption(self) -> str:
        now, end = (
            "{}:{:02}".format(*divmod(int(each), 60)) for each in (self._boards[0].now, self._seconds)
        )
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
