"""The chips of a sensor, set to measure a wearer's motion."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from codegen.emulation.chips.adxl345 import Adxl345
from codegen.emulation.chips.bmp280 import Bmp280
from codegen.emulation.chips.bus import Chip
from codegen.emulation.chips.inertial import InertialChip, Lsm6ds3, Lsm6ds33, Lsm9ds1
from codegen.emulation.chips.mti import Mti

# By standard channel, in its standard unit, at the model's rate.
Signals = Mapping[str, NDArray[np.float64]]

_INERTIAL: dict[str, type[InertialChip]] = {"lsm6ds3tr_c": Lsm6ds3, "lsm6ds33": Lsm6ds33, "lsm9ds1": Lsm9ds1}
MODELLED_SENSORS = ("adxl345", "adxl345_bmp280", "tip", *_INERTIAL)
_NOISE_G = 0.002  # without which a still recording would look like a stuck chip


def walking(rate_hz: float, seconds: float) -> dict[str, NDArray[np.float64]]:
    """A made-up walk of two steps a second."""
    step = 4 * np.pi * np.arange(round(seconds * rate_hz)) / rate_hz
    sizes = {"acc": 0.3, "gyro": 60.0, "mag": 20.0}
    signals: dict[str, NDArray[np.float64]] = {
        f"{group}_{axis}": size * np.sin(step / (1 + (axis == "x")) + index)
        for group, size in sizes.items()
        for index, axis in enumerate("xyz")
    }
    signals |= dict.fromkeys(("roll", "pitch", "yaw"), 10 * np.sin(step / 2))
    return signals | {"acc_z": signals["acc_z"] + 1, "force": np.where(np.sin(step / 2) > 0, 150.0, 0.0)}


def chips_of(sensor: str, signals: Signals, rate_hz: float) -> dict[int, Chip]:
    """The barometer is always there, and reads a steady pressure."""
    random = np.random.default_rng(0)
    rows = np.column_stack([signals[f"{group}_{axis}"] for group in ("gyro", "acc") for axis in "xyz"])
    rows[:, 3:] += random.normal(0, _NOISE_G, (len(rows), 3))

    def motion(seconds: float) -> Sequence[float]:
        row, share = divmod(min(seconds * rate_hz, len(rows) - 2), 1)
        return list(rows[int(row)] * (1 - share) + rows[int(row) + 1] * share)

    chip: Adxl345 | Mti | InertialChip
    if sensor in _INERTIAL:
        chip = _INERTIAL[sensor](motion)
    else:
        chip = Mti(signals) if sensor == "tip" else Adxl345(np.rint(256 * rows[:, 3:]).astype(np.int64))
    return {chip.ADDRESS: chip, Bmp280.ADDRESS: Bmp280()}
