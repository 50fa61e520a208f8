"""What a sensor on a body can give. A result beyond it is a damaged line or a wrong unit."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hartrain.data.channels import sensor_of, standard_unit
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.recording import Recording

RATES_HZ = (0.9, 3400)  # of a motion sensor. An Axivity, the fastest logger, goes to 3,200
# The widest ranges of wearables' chips, with a margin. Only impact sensors go past 32 g.
_RANGES = {
    "acc": (-35, 35),
    "gyro": (-4700, 4700),
    "mag": (-5000, 5000),
    "pressure": (250, 1300),
    "force": (-20_000, 20_000),
    **dict.fromkeys(("roll", "pitch", "yaw"), (-361, 361)),
}


def check_values(chunk: Recording, lines: NDArray[np.int64] | None, diagnostics: Diagnostics) -> None:
    for name, values in chunk.channels.items():
        standard = name.replace("linear", "acc").replace("gravity", "acc")
        low, high = _RANGES.get(sensor_of(standard), (-np.inf, np.inf))
        if len(beyond := np.flatnonzero((values < low) | (values > high))):
            where = f"at {chunk.time[beyond[0]]:.2f} s" if lines is None else f"on line {lines[beyond[0]]}"
            first = f"{where} ({values[beyond[0]]:,.6g} {standard_unit(standard)})"
            what = f"values of {name} that no wearable gives, as from a damaged line or a wrong unit"
            diagnostics.count(what, len(beyond), first)


def check_rate(rate_hz: float, diagnostics: Diagnostics) -> None:
    if not RATES_HZ[0] <= rate_hz <= RATES_HZ[1]:
        diagnostics.warn(
            f"no wearable samples motion at {rate_hz:,.5g} Hz, so its time may be in another unit; "
            "reading.units.time or reading.rate_hz states it"
        )
