"""Arms that do exactly what a script says, and what the bracelets make of them."""

from dataclasses import replace

import numpy as np
import pytest

from hartrain.data.labels import Labels
from hartrain.data.recording import Recording, concatenate
from hartrain.devices.bracelet.rules import ALARMS
from hartrain.runtime.playback import play

STILL, LOW, FIDGET, WALK = 0.0, 0.018, 0.045, 0.22
PARTIAL = "partial_paralysis"


def arms(*script, **flags):
    """From (seconds, left movement, right movement). A flag is on from one time to another."""
    sizes = np.repeat([step[1:] for step in script], [25 * step[0] for step in script], axis=0).T
    time, channels = np.arange(sizes.shape[1]) / 25, {}
    for side, size in zip(("left_", "right_"), sizes, strict=True):
        turning = size * np.exp(2j * np.pi * 1.8 * time)
        axes = np.array([0.9 + turning.real, 0.3 + turning.imag, np.full(len(time), 0.3)])
        axes += np.random.default_rng(len(side)).normal(0, 0.002, axes.shape)
        channels |= {f"{side}acc_{axis}": values for axis, values in zip("xyz", axes, strict=True)}
    channels |= {name: 1.0 * ((start <= time) & (time < end)) for name, (start, end) in flags.items()}
    return Recording(time, channels, Labels.constant("", len(time)))


def changes(model, recording):
    """For each wrist, the (alarm, second) of every change."""
    found = []
    for trace in play(model, recording):
        alarm = trace.outputs["alarm"]
        found.append([(ALARMS[alarm[at]], at / 25) for at in np.flatnonzero(np.diff(alarm, prepend=0))])
    return found


def at(alarm, seconds):
    return alarm, pytest.approx(seconds + 2, abs=3)


def followed_by(first, *script):
    joined = concatenate([first, arms(*script)])
    return replace(joined, time=np.arange(len(joined)) / 25)


def epochs(left, right, subject="", **changed):
    channels = {"left_movement": np.array(left, dtype=float), "right_movement": np.array(right, dtype=float)}
    time = 10.0 * np.arange(len(left))
    return Recording(time, channels, Labels.constant("", len(time)), subject, f"{subject}.csv", **changed)
