"""ActiGraph's `.gt3x`: a zip of `info.txt` and a log of records, each of which holds a second or an event."""

from __future__ import annotations

import copy
import re
import struct
import zipfile
import zlib
from collections.abc import Iterable, Iterator
from itertools import chain, groupby, islice
from typing import NamedTuple

import numpy as np

from codegen.errors import InputError
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.source import BLOCK_BYTES, Source, check_unpacked_size, reading
from hartrain.data.loggers.blocks import Integers, Samples, in_multiples, signed
from hartrain.data.parsing.dates import DAY_S
from hartrain.data.recording import Floats

ACTIVITY, EVENT, PARAMETERS, ACTIVITY2, ACTIVITY3, DAMAGE = 0x00, 0x03, 0x15, 0x1A, 0x1B, -1
_SAMPLE_BITS = {ACTIVITY: 36, ACTIVITY2: 48, ACTIVITY3: 36}
_HEADER = struct.Struct("<BBIH")  # separator, type, time, size of the payload
_SEPARATOR = 0x1E
_SLEEP, _WAKE = b"\x08", b"\x09"
_COUNTS_A_G = {"NEO": 341, "CLE": 341, "MRA": 341, "MOS": 256, "TAS": 256}  # where info.txt has no scale
_YEAR_1_S = 62_135_596_800  # info.txt counts ticks of 100 ns from the year 1
_BATCH_SAMPLES = 1 << 16
_SLACK_S = 2  # an event is stamped when it happens, and a second of samples once it is complete


class _Record(NamedTuple):
    kind: int
    time: int
    payload: bytes


def read_gt3x(source: Source, diagnostics: Diagnostics) -> Iterator[Samples]:
    with reading(source.place), source.seekable() as file, zipfile.ZipFile(file) as archive:
        members = {member.filename.rpartition("/")[2]: member for member in archive.infolist()}
        log = members.get("log.bin") or members.get("activity.bin")
        if log is None or "info.txt" not in members:
            raise InputError(f"{source.place}: is not an ActiGraph file, which holds info.txt and log.bin")
        check_unpacked_size(source.place, log.file_size, log.compress_size)
        if "calibration.json" in members and re.search(
            r'"isCalibrated"\s*:\s*false', _text(archive, members["calibration.json"])
        ):
            raise InputError(f"{source.place}: its samples are not calibrated; export it as raw CSV")
        info = _text(archive, members["info.txt"])
        rate, per_g = _rate_and_scale(info, source.place)
        content = _content(archive, log, diagnostics)
        if "log.bin" in members:
            seconds = _seconds(_records(content, diagnostics), log.file_size, diagnostics)
            batches = _decoded(seconds, rate)
        elif start := _stated(info, "Start Date"):
            batches = _continuous(content, start / 1e7 - _YEAR_1_S, rate)
        else:
            raise InputError(f"{source.place}: its info.txt has no start date")
        for time, counts in batches:
            yield Samples(time, counts / per_g, rate)


def _text(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> str:
    with archive.open(member) as file:
        return file.read(1 << 16).decode("utf-8-sig", errors="replace")


def _stated(info: str, key: str) -> float:
    match = re.search(rf"(?m)^{key}: *(\d{{1,19}}(?:[.,]\d+)?)\s*$", info)
    return float(match[1].replace(",", ".")) if match else 0.0


def _rate_and_scale(info: str, place: str) -> tuple[int, float]:
    serial = re.search(r"Serial Number: *(\w{3})", info)
    rate = _stated(info, "Sample Rate")
    per_g = _stated(info, "Acceleration Scale") or _COUNTS_A_G.get(serial[1] if serial else "", 0)
    if not 1 <= rate <= 1024 or rate % 1 or per_g < 1:
        raise InputError(f"{place}: its info.txt lacks the sample rate or the scale of acceleration")
    return int(rate), per_g


def _content(archive: zipfile.ZipFile, member: zipfile.ZipInfo, diagnostics: Diagnostics) -> Iterator[bytes]:
    """Without zipfile's own check, which would lose a week to one bad byte."""
    unchecked, checksum = copy.copy(member), 0
    del unchecked.CRC
    with archive.open(unchecked) as file:
        while block := file.read(BLOCK_BYTES):
            checksum = zlib.crc32(block, checksum)
            yield block
    if checksum != member.CRC:
        diagnostics.warn(f"{member.filename} fails the zip's checksum, so it is damaged")


def _records(blocks: Iterable[bytes], diagnostics: Diagnostics) -> Iterator[_Record]:
    """After damage, the log goes on at the next record whose checksum holds and whose time is near."""
    content, passed, last, is_lost = b"", 0, 0, False
    for block in chain(blocks, [None]):
        content += block or b""
        parity = b"\0" + np.bitwise_xor.accumulate(np.frombuffer(content, np.uint8)).tobytes()
        at, ready = 0, len(content) - (0 if block is None else _HEADER.size + 0x10002)
        while at < ready:
            separator, kind, time, size = _HEADER.unpack(content[at : at + 8].ljust(8, b"\0"))
            end = at + _HEADER.size + size + 1
            is_valid = separator == _SEPARATOR and end <= len(content) and parity[at] ^ parity[end] == 0xFF
            # One false start in 256 passes the checksum.
            if is_valid and (is_lost or abs(time - last) > DAY_S):
                is_valid = content[end : end + 1] in (b"", b"\0", b"\x1e") and not (
                    is_lost and last and not -DAY_S < time - last < 60 * DAY_S
                )
            if is_valid:
                yield _Record(kind, time, content[at + _HEADER.size : end - 1])
                at, last, is_lost = end, time, False
                continue
            following = content.find(_SEPARATOR, at + 1)
            following = len(content) if following < 0 else following
            if not is_lost and content[at:following].strip(b"\0\xff"):  # which pad the memory's pages
                diagnostics.count("damaged stretches, left out", 1, f"at byte {passed + at:,} of log.bin")
                yield _Record(DAMAGE, last, b"")
                is_lost = True
            at = following
        content, passed = content[at:], passed + at


def _seconds(records: Iterable[_Record], log_bytes: int, diagnostics: Diagnostics) -> Iterator[_Record]:
    """The records of samples, and one without a payload for each second of idle sleep between them.

    A logger in idle sleep lies still and writes nothing. That is no gap: ActiLife repeats the last sample.
    """
    # Even asleep, it logs its battery each minute. So a small file cannot claim years of sleep.
    allowance = 2 * DAY_S + 10 * log_bytes
    may_sleep = is_asleep = False
    due, rest_end, now = 0, np.inf, 0
    for record in chain(records, [None]):
        kind, now, payload = record or (DAMAGE, now, b"")
        if kind == PARAMETERS:
            pairs = struct.iter_unpack("<HHI", payload[: len(payload) // 8 * 8])
            may_sleep = any((space, key) == (1, 2) and value & 4 for space, key, value in pairs)
        elif kind == EVENT and payload == _SLEEP:
            is_asleep, rest_end = True, np.inf if now <= rest_end + _SLACK_S else rest_end
        elif kind == EVENT and payload == _WAKE:
            rest_end = min(rest_end, now + _SLACK_S)
        elif kind == DAMAGE or (kind in _SAMPLE_BITS and len(payload) <= 1):  # or plugged into USB
            rest_end = min(rest_end, now if is_asleep else due)
        is_samples = 8 * len(payload) >= _SAMPLE_BITS.get(kind, np.inf)
        if (is_samples or record is None) and due and (is_asleep or may_sleep):
            idle = range(due, int(min(now, rest_end, due + allowance)))
            what = "seconds of idle sleep, filled with the last sample"
            diagnostics.count(what, len(idle), f"at {np.datetime64(due, 's')}", is_warning=False)
            allowance -= len(idle)
            yield from (_Record(EVENT, second, b"") for second in idle)
        if is_samples and due - 10 <= now < due:
            diagnostics.count("repeated seconds, dropped", 1, f"at {np.datetime64(now, 's')}")
        elif is_samples:
            yield _Record(kind, now, payload)
            due, rest_end, is_asleep = now + 1, np.inf, False


def _decoded(seconds: Iterable[_Record], rate: int) -> Iterator[tuple[Floats, Integers]]:
    last = np.zeros(3, np.int64)
    remaining = iter(seconds)
    while batch := list(islice(remaining, _BATCH_SAMPLES // rate)):
        parts, sizes = [], list[int]()
        for kind, group in groupby(batch, key=lambda record: record.kind):
            payloads = [record.payload for record in group]
            if kind == EVENT:
                parts.append(np.broadcast_to(last, (len(payloads), rate, 3)))
                sizes += [rate] * len(payloads)
                continue
            room = (rate + rate % 2) * _SAMPLE_BITS[kind] // 8
            content = b"".join(payload[:room].ljust(room, b"\0") for payload in payloads)
            parts.append(_counts(content, kind).reshape(len(payloads), -1, 3)[:, :rate])
            sizes += [min(rate, 8 * len(payload) // _SAMPLE_BITS[kind]) for payload in payloads]
            last = parts[-1][-1, sizes[-1] - 1]
        is_sample = np.arange(rate) < np.array(sizes)[:, None]
        time = np.array([record.time for record in batch])[:, None] + np.arange(rate) / rate
        yield time[is_sample], np.concatenate(parts)[is_sample]


def _continuous(blocks: Iterable[bytes], start: float, rate: int) -> Iterator[tuple[Floats, Integers]]:
    """The older format, as in NHANES: nothing but samples."""
    done = 0
    for content in in_multiples(blocks, 9):
        counts = _counts(content.ljust(9, b"\0"), ACTIVITY)[: 2 * len(content) // 9]
        yield start + (done + np.arange(len(counts))) / rate, counts
        done += len(counts)


def _counts(content: bytes, kind: int) -> Integers:
    if kind == ACTIVITY2:
        return np.frombuffer(content, "<i2").reshape(-1, 3).astype(np.int64)
    a, b, c = np.frombuffer(content, np.uint8).reshape(-1, 3).T.astype(np.int32)
    counts = signed(np.stack([a << 4 | b >> 4, b << 8 | c], axis=-1), 0, 12).reshape(-1, 3)
    return counts[:, [1, 0, 2]] if kind == ACTIVITY else counts
