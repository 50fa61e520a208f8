"""Axivity's AX3 and AX6 `.cwa`: a header, then blocks of 512 bytes with a time and a checksum each."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.source import Source
from hartrain.data.loggers.blocks import Blocks, Integers, Samples, in_multiples, signed, timed
from hartrain.data.parsing.dates import DAY_S
from hartrain.data.recording import Floats

Sectors = NDArray[Any]

SECTOR = np.dtype(
    [
        ("mark", "S2"),
        ("length", "<u2"),
        ("fraction", "<u2"),  # of a second, in 15 bits, if its top bit is set
        ("session", "<u4"),
        ("number", "<u4"),
        ("clock", "<u4"),
        ("scales", "<u2"),  # 3 bits for the accelerometer, 3 for the gyroscope, 10 of light
        ("status", "V4"),
        ("rate", "u1"),
        ("packing", "u1"),
        ("offset", "<i2"),
        ("count", "<u2"),
        ("samples", "<i2", 240),
        ("checksum", "<u2"),
    ]
)
_PACKED = 0x30  # three axes of 10 bits and an exponent. The others have 16 bits for each of 3, 6 or 9 axes
_ROOM = {_PACKED: 120, 0x32: 80, 0x62: 40, 0x92: 26}
_DRIFT = 0.25  # an AX3 samples by its chip's own oscillator


def read_cwa(source: Source, diagnostics: Diagnostics) -> Iterator[Samples]:
    batches = _valid_sectors(source, diagnostics)
    if (head := next(batches, None)) is not None:
        rate_hz = 3200 / 2 ** (15 - int(head["rate"][0] & 15))
        blocks = (_decoded(sectors, rate_hz) for sectors in chain([head], batches))
        yield from timed(blocks, rate_hz, _DRIFT, diagnostics)


def _valid_sectors(source: Source, diagnostics: Diagnostics) -> Iterator[Sectors]:
    position, header_end, setup = 0, 1024, None
    for content in in_multiples(source.open(), SECTOR.itemsize):
        if not position and content.startswith(b"MD"):
            header_end = max(header_end, int.from_bytes(content[2:4], "little") // 512 * 512)
        elif not position and b"AX\xfc\x01" in content:
            diagnostics.warn("its header is damaged, but its samples do not need it")
        elif not position:
            raise InputError(f"{source.place}: is not an Axivity file, which starts with MD")
        if len(content) < SECTOR.itemsize:
            diagnostics.warn(f"is cut off in the block at byte {position:,}, which was left out")
            return
        sectors, words = np.frombuffer(content, SECTOR), np.frombuffer(content, "<u2").reshape(-1, 256)
        places = position + SECTOR.itemsize * np.arange(len(sectors))
        position += len(content)
        room = np.select([sectors["packing"] == packing for packing in _ROOM], list(_ROOM.values()), -1)
        is_valid = (sectors["mark"] == b"AX") & (words.sum(axis=1, dtype=np.uint16) == 0)
        is_valid &= (sectors["count"] <= room) & (sectors["rate"] & 15 > 0) & np.isfinite(_seconds(sectors))
        setups = sectors["packing"].astype(int) << 4 | sectors["rate"] & 15
        if setup is None and is_valid.any():
            setup = setups[is_valid.argmax()]
        is_blank = (words == 0xFFFF).all(axis=1) | ~words.any(axis=1)  # memory that was never written
        for what, found in (
            ("damaged blocks", ~is_valid & ~is_blank & (places >= header_end)),
            ("blocks with another rate or other axes than the first", is_valid & (setups != setup)),
        ):
            diagnostics.count(f"{what}, left out", int(found.sum()), f"at byte {places[found.argmax()]:,}")
        if (is_valid := is_valid & (setups == setup)).any():
            yield sectors[is_valid]


def _seconds(sectors: Sectors) -> Floats:
    """NaN where the packed date and time is none."""
    clock = sectors["clock"].astype(np.int64)
    year, month, day, hour, minute, second = (
        clock >> shift & (1 << bits) - 1
        for shift, bits in ((26, 6), (22, 4), (17, 5), (12, 5), (6, 6), (0, 6))
    )
    days: Integers = ((year + 30) * 12 + month - 1).astype("M8[M]").astype("M8[D]").astype(np.int64) + day - 1
    is_time = (month >= 1) & (month <= 12) & (day >= 1) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(is_time, days * DAY_S + hour * 3600 + minute * 60 + second, np.nan)


def _decoded(sectors: Sectors, rate_hz: float) -> Blocks:
    packing, scales = int(sectors["packing"][0]), sectors["scales"][:, None, None]
    if packing == _PACKED:
        words = np.ascontiguousarray(sectors["samples"]).view("<u4")
        values = np.stack([signed(words, shift, 10) << (words >> 30) for shift in (0, 10, 20)], axis=-1) / 256
    else:
        axes, room = packing >> 4, _ROOM[packing]
        counts = sectors["samples"][:, : axes * room].reshape(-1, room, axes)
        per_g = 2.0 ** (8 + (scales >> 13))
        if axes == 3:
            values = counts / per_g
        else:
            full_scale = 8000 / 2.0 ** np.where(scales >> 10 & 7, scales >> 10 & 7, 2)
            values = np.concatenate([counts[..., 3:6] / per_g, counts[..., :3] * full_scale / 32768], axis=-1)
    fraction = np.where(sectors["fraction"] >> 15, sectors["fraction"] & 0x7FFF, 0) / 32768
    # For readers that know no fraction, the logger moved the offset back to the whole second.
    offset = sectors["offset"] + np.floor(fraction * int(rate_hz))
    number, count = sectors["number"].astype(np.int64), sectors["count"].astype(np.int64)
    return Blocks(number, _seconds(sectors) + fraction, offset, count, values)
