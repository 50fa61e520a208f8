"""The signals that a tip derives on every sample."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np
from scipy.signal import butter

from codegen.builder import Signal
from hartrain._support.progress import log
from hartrain.data.recording import Recording
from hartrain.devices.tip.force import ForceSettings, calibrated
from hartrain.features.curves import SINE_SCALE, altitude, atan2, cosine, sine, tabulated, wrapped
from hartrain.features.filters import filtered
from hartrain.features.quantization import require_channels
from hartrain.features.signals import AXES, Signals

SHAFT_SCALE = 2.0**-12
_ALTITUDE_CUTOFF_HZ = 0.3
_CHANNELS = {
    **{sensor: tuple(f"{sensor}_{axis}" for axis in AXES) for sensor in ("acc", "gyro", "mag")},
    "attitude": ("roll", "pitch", "yaw"),
    "pressure": ("pressure",),
}
_LOSSES = {
    "gyro": "no feature uses rotation",
    "attitude": "the model gives no direction or gait angles, and takes the inclination from gravity",
    "pressure": "no feature uses altitude, which tells stairs up from stairs down",
}


def sensors_in(recordings: Sequence[Recording]) -> set[str]:
    """The sensors that every recording has. Force and acceleration must be there."""
    for recording in recordings:
        require_channels(recording, ("force", *_CHANNELS["acc"]))
    found = {"force"}
    for sensor, channels in _CHANNELS.items():
        lacking = [recording for recording in recordings if not set(channels) <= set(recording.channels)]
        if not lacking:
            found.add(sensor)
        elif sensor in _LOSSES:
            log.warning("%s lacks %s, so %s", lacking[0].source, "/".join(channels), _LOSSES[sensor])
    return found


def add_crutch_signals(signals: Signals, force: ForceSettings, sensors: Collection[str]) -> None:
    """`load`, `log_load`, `shaft_*`, `inclination` and `tilt_rate`. Gravity stands in for an attitude."""
    with signals.builder.stage("load"):
        signals["load"] = load = calibrated(signals["force"], force)
        # On a linear scale a few hard falls would dwarf the difference between a light touch and none.
        logarithm = tabulated(load, lambda newtons: np.log1p(newtons / 10), scale=1 / 256, tolerance=0.02)
        signals["log_load"] = logarithm.named("log_load", "ln(1 + load / 10 N)")
    with signals.builder.stage("inclination"):
        x, y, z = _shaft(signals) if "attitude" in sensors else signals.axes("gravity")
        signals["shaft_x"], signals["shaft_y"], signals["shaft_z"] = x, y, z
        level = (x * x + y * y).sqrt()
        inclination = atan2(level, z).named("inclination", "the crutch's angle from upright")
        change = (inclination - inclination.previous()).with_scale(
            inclination.scale * signals.sensor.rate_hz, "deg/s"
        )
        signals["inclination"], signals["tilt_rate"] = inclination, change.named("tilt_rate")


def heights(signals: Signals) -> tuple[Signal, Signal]:
    """The altitude as measured, and smoothed."""
    with signals.builder.stage("altitude"):
        measured = altitude(signals["pressure"]).named("altitude", "altitude in the standard atmosphere")
        design = butter(2, _ALTITUDE_CUTOFF_HZ, fs=signals.sensor.rate_hz, output="sos")
        return measured, filtered(measured, design, fraction_bits=0).named("smooth_altitude")


def _shaft(signals: Signals) -> tuple[Signal, Signal, Signal]:
    """The third column of Rz(yaw) Ry(pitch) Rx(roll): a unit vector up the crutch, with z vertical."""
    angles = {name: wrapped(signals[name]) for name in ("roll", "pitch", "yaw")}
    sin = {name: sine(angle).named(f"sin_{name}") for name, angle in angles.items()}
    cos = {name: cosine(angle).named(f"cos_{name}") for name, angle in angles.items()}
    ahead = (sin["pitch"] * cos["roll"]).rescaled(SINE_SCALE).named("shaft_ahead")
    x = ahead * cos["yaw"] + sin["roll"] * sin["yaw"]
    y = ahead * sin["yaw"] - sin["roll"] * cos["yaw"]
    z = cos["pitch"] * cos["roll"]
    one = round(1 / SHAFT_SCALE)
    x, y, z = (part.rescaled(SHAFT_SCALE).clamp(-one, one) for part in (x, y, z))
    return x.named("shaft_x"), y.named("shaft_y"), z.named("shaft_z")
