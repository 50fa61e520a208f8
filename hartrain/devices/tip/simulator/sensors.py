"""What the sensors in a crutch's tip read of its motion. Their z axis points up the shaft."""

from __future__ import annotations

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.spatial.transform import Rotation

from hartrain.data.channels import AXES, STANDARD_GRAVITY
from hartrain.data.recording import Floats
from hartrain.devices.tip.simulator.motion import RATE_HZ

_SENSOR_HEIGHT_M = 0.08
_SMOOTHING_S = 0.008  # the rubber foot, and the sensors' own filters
_EARTH_FIELD_UT = (24.0, 0.0, -38.0)
# The RMS errors that Brull Mesanza measured for such a tip against motion capture.
_ATTITUDE_ERROR_DEG = (0.7, 1.0, 2.3)


def sense(
    tracks: dict[str, Floats], rows: slice, handle: float, noise: float, rng: np.random.Generator
) -> dict[str, Floats]:
    """The standard channels and the truth at these rows of the tracks."""
    smooth = {
        name: gaussian_filter1d(values, _SMOOTHING_S * RATE_HZ, mode="nearest")
        for name, values in tracks.items()
    }
    flat = np.zeros_like(smooth["z"])
    lean = Rotation.from_rotvec(np.column_stack([-smooth["left"], smooth["forward"], flat]))
    attitude = _about_z(smooth["heading"]) * lean * _about_z(handle + smooth["twist"])
    place = np.column_stack([smooth[axis] for axis in AXES]) + attitude.apply([0, 0, _SENSOR_HEIGHT_M])
    acceleration = np.gradient(np.gradient(place, axis=0), axis=0) * RATE_HZ**2 / STANDARD_GRAVITY
    spin = np.degrees((attitude[:-1].inv() * attitude[1:]).as_rotvec()) * RATE_HZ

    attitude, shaft = attitude[rows], lean[rows].apply([0, 0, 1])
    count, rate_hz = len(attitude), RATE_HZ / rows.step

    def hiss(rms: float, columns: int = 1) -> Floats:
        return noise * rng.normal(0, rms, (count, columns)).squeeze()

    def drift(seconds: float, columns: int = 1) -> Floats:
        """Smooth noise with an RMS of `noise`."""
        hertz, phases = rng.uniform(0.1, 1, (8, 1, columns)) / seconds, rng.uniform(0, 1, (8, 1, columns))
        turns = hertz * np.arange(count)[:, np.newaxis] / rate_hz + phases
        return np.asarray(noise * np.sin(2 * np.pi * turns).sum(axis=0).squeeze() / 2)

    vectors = {
        "acc": attitude.inv().apply(acceleration[rows] + [0, 0, 1]) + hiss(0.004, 3) + 0.01 * drift(600, 3),
        "gyro": np.vstack([spin, spin[-1]])[rows] + hiss(0.1, 3) + 0.3 * drift(600, 3),
        "mag": attitude.inv().apply(_EARTH_FIELD_UT + 3 * drift(10, 3)) + hiss(0.3, 3),
    }
    error = Rotation.from_rotvec(np.radians(_ATTITUDE_ERROR_DEG) * drift(10, 3))
    yaw, pitch, roll = (error * attitude).as_euler("ZYX", degrees=True).T
    height = rng.uniform(0, 900) + place[rows, 2]
    pressure = 1013.25 * (1 - height / 44330.77) ** 5.25588
    return {
        **{f"{name}_{axis}": values[:, i] for name, values in vectors.items() for i, axis in enumerate(AXES)},
        "roll": roll,
        "pitch": pitch,
        "yaw": yaw,
        "force": smooth["force"][rows] * (1 + 0.02 * drift(600)) + hiss(1.0) + 1.5 * drift(60),
        "pressure": pressure + hiss(0.02) + 0.025 * drift(30),
        "true_cycle": tracks["cycle"][rows],
        "true_direction": (np.degrees(smooth["heading"][rows]) + 180) % 360 - 180,
        "true_anteroposterior": np.degrees(np.arctan2(shaft[:, 0], shaft[:, 2])),
        "true_lateromedial": np.degrees(np.arctan2(shaft[:, 1], shaft[:, 2])),
    }


def _about_z(angles: Floats) -> Rotation:
    return Rotation.from_rotvec(np.outer(angles, [0, 0, 1]))
