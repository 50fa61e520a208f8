"""What Bluetooth would draw, calculated from the intervals in the firmware and the length of its packets."""

from __future__ import annotations

import re
from dataclasses import dataclass

from codegen.resources import resource_folder
from codegen.targets.firmware_settings import Currents

# At 1 Mb/s a byte takes 8 us.
_EMPTY_PACKET_US = 8 * 10
_FRAME_US = 8 * (20 + 3 + 4 + 4)  # with the headers of ATT and L2CAP, and the integrity check
_ADVERTISEMENT_US = 8 * 47
_RAMP_US = 140
_STACK_US = 400  # an allowance for the stack's work at each event
_CLOCK_ERROR = 500e-6  # of both ends together, by which a receiver starts early
_FRAMES_A_SECOND = {"a carer": (3, 0), "the other wrist": (1, 1)}  # sent, and received


@dataclass(frozen=True)
class RadioShare:
    parts: dict[str, float]  # microamps at rest
    search_ua: float  # more, on one wrist while the other is lost

    @property
    def current_ua(self) -> float:
        return sum(self.parts.values())


def radio_share(currents: Currents, has_peer: bool) -> RadioShare | None:
    """None unless the board's file has the radio's currents."""
    if not (currents.radio_tx and currents.radio_rx and currents.processor):
        return None
    tx, rx, stack = currents.radio_tx.ua, currents.radio_rx.ua, currents.processor.ua * _STACK_US
    header = (resource_folder("firmware") / "radio/stack.h").read_text(encoding="utf-8")
    ms = {name: int(value) for name, value in re.findall(r"#define HT_RADIO_(\w+)_MS (\d+)", header)}

    # Charges are in microamps times microseconds, and so a millionth of that over a second.
    interval_us, turn_us = 1000 * ms["REST_INTERVAL"], _RAMP_US + _EMPTY_PACKET_US
    event = stack + tx * turn_us + rx * (turn_us + _CLOCK_ERROR * interval_us)
    parts = {
        f"Connection to {other}, every {ms['REST_INTERVAL']} ms": event / interval_us
        + _FRAME_US * (sent * tx + received * rx) / 1e6
        for other, (sent, received) in list(_FRAMES_A_SECOND.items())[: 1 + has_peer]
    }
    advertisement = stack + 3 * (tx * (_RAMP_US + _ADVERTISEMENT_US) + rx * turn_us)
    parts[f"Advertising, every {ms['REST_ADVERTISING']} ms"] = advertisement / (1000 * ms["REST_ADVERTISING"])
    return RadioShare(parts, has_peer * rx * ms["SCAN_WINDOW"] / ms["SCAN_INTERVAL"])
