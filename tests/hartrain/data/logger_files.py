"""Writes the loggers' formats, a field at a time, from their makers' descriptions."""

import datetime
import io
import struct
import zipfile
from functools import reduce
from operator import xor

import numpy as np

START = 1_709_251_190  # ten seconds before the midnight that ends 29 February 2024
GAINS, OFFSETS = np.array([25875, 25734, 25538]), np.array([439, -662, -3056])


def _date(seconds):
    return datetime.datetime(1970, 1, 1) + datetime.timedelta(seconds=seconds)


def cwa_blocks(counts, true_hz=100.0, packed=False, start=START):
    """An AX3's counts of 1/256 g, or an AX6's of 1000/32768 deg/s and 1/4096 g. It is set to 100 Hz."""
    axes = counts.shape[1]
    room = 120 if packed else 240 // axes
    for number, first in enumerate(range(0, len(counts), room)):
        part = counts[first : first + room]
        if packed:
            exponents = np.maximum(0, np.frexp(np.abs(part).max(axis=1))[1] - 9).astype(np.int64)
            x, y, z = (part >> exponents[:, None] & 1023).T
            samples = (x | y << 10 | z << 20 | exponents << 30).astype("<u4").tobytes()
        else:
            samples = part.astype("<i2").tobytes()
        second, fraction = divmod(round((first + 30) / true_hz * 32768), 32768)
        t = _date(start + second)
        clock = (t.year - 2000) << 26 | t.month << 22 | t.day << 17 | t.hour << 12 | t.minute << 6 | t.second
        scales = 4 << 13 | 3 << 10 if axes == 6 else 0
        block = struct.pack(
            "<2sHHIIIH4xBBhH480s", b"AX", 508, 0x8000 | fraction, 7, number, clock, scales | 99, 0x4A,
            axes << 4 | 2 * (not packed), 30 - fraction * 100 // 32768, len(part), samples,
        )  # fmt: skip
        yield block + struct.pack("<H", -sum(struct.unpack("<255H", block)) % 65536)


def cwa(blocks):
    return b"MD\xfc\x03".ljust(1024, b"\xff") + b"".join(blocks)


def geneactiv_pages(counts, rate="85,7", page_s=3.5, start=START):
    for number, first in enumerate(range(0, len(counts), 300)):
        time = _date(start + number * page_s).strftime("%Y-%m-%d %H:%M:%S:%f")[:-3]
        digits = "".join(
            f"{x:03X}{y:03X}{z:03X}7F2" for x, y, z in (counts[first : first + 300] & 4095).tolist()
        )
        yield (
            f"Recorded Data\r\nSequence Number:{number}\r\nPage Time:{time}\r\n"
            f"Unassigned:\r\nTemperature:21.5\r\nBattery voltage:4.1\r\nDevice Status:Recording\r\n"
            f"Measurement Frequency:{rate}\r\n{digits}\r\n"
        ).encode()


def geneactiv(pages):
    pages = list(pages)
    calibration = [
        f"{a} gain:{g}\r\n{a} offset:{o}\r\n" for a, g, o in zip("xyz", GAINS, OFFSETS, strict=True)
    ]
    header = f"Device Identity\r\nDevice Type:GENEActiv\r\n{''.join(calibration)}Number of Pages:{len(pages)}"
    return header.encode() + b"\r\n\r\n" + b"".join(pages)


def record(kind, second, payload):
    content = struct.pack("<BBIH", 0x1E, kind, START + second, len(payload)) + payload
    return content + bytes([~reduce(xor, content) & 255])


def twelve_bits(counts):
    digits = "".join(f"{y:03x}{x:03x}{z:03x}" for x, y, z in (counts & 4095).tolist())
    return bytes.fromhex(digits + "0" * (len(digits) % 2))


def gt3x(log, rate=30, name="log.bin", info="Serial Number: TAS1\r\nAcceleration Scale: 256,0"):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr(zipfile.ZipInfo(name), b"".join(log))
        archive.writestr(zipfile.ZipInfo("info.txt"), f"{info}\r\nSample Rate: {rate}\r\n")
    return content.getvalue()
