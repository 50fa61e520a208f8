"""Axivity's, GENEActiv's and ActiGraph's own files."""

import gzip
import json
import os
import struct
from contextlib import suppress

import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.folder import load_recordings
from hartrain.data.io import source
from hartrain.data.loggers import actigraph
from hartrain.data.reader import open_recording
from tests.hartrain.data import logger_files as write
from tests.hartrain.data.samples import ACC, acceleration, plain, read, save

COUNTS = np.random.default_rng(0).integers(-500, 500, (24_000, 3))
SLEEP, WAKE = b"\x08", b"\x09"


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    """So that these small files stream in many pieces."""
    monkeypatch.setattr(source, "BLOCK_BYTES", 20_011)
    monkeypatch.setattr(actigraph, "BLOCK_BYTES", 1_009)
    monkeypatch.setattr(actigraph, "_BATCH_SAMPLES", 1024)


def seconds(which, kind=actigraph.ACTIVITY):
    encode = write.twelve_bits if kind == actigraph.ACTIVITY else lambda part: part.astype("<i2").tobytes()
    return [write.record(kind, second, encode(COUNTS[30 * second :][:30])) for second in which]


def event(second, payload):
    return write.record(actigraph.EVENT, second, payload)


def assert_samples(recording, rows, rate_hz, values):
    np.testing.assert_allclose(recording.time, (rows - rows[0]) / rate_hz, atol=2e-4)
    np.testing.assert_allclose(acceleration(recording), values[rows], atol=1e-12)


@pytest.mark.parametrize("packed", [False, True])
def test_an_ax3_is_timed_by_its_clock_and_not_its_setting(tmp_path, packed):
    counts = COUNTS[:-7] << np.arange(len(COUNTS) - 7)[:, None] % 4
    recording, notes = read(save(tmp_path / "a.cwa", write.cwa(write.cwa_blocks(counts, 94.3, packed))))
    assert_samples(recording, np.arange(len(counts)), 94.3, counts / 256)
    assert not notes and -recording.midnight_s == pytest.approx(86_390, abs=1e-3)


def test_an_ax6_writes_its_gyroscope_first(tmp_path):
    counts = 8 * COUNTS.reshape(-1, 6)
    recording, _ = read(save(tmp_path / "a.CWA", write.cwa(write.cwa_blocks(counts))))
    assert_samples(recording, np.arange(len(counts)), 100, counts[:, 3:] / 4096)
    np.testing.assert_allclose(recording.channels["gyro_z"], counts[:, 2] * 1000 / 32768)


def test_damaged_and_missing_cwa_blocks_are_gaps(tmp_path):
    blocks = list(write.cwa_blocks(COUNTS, 97))
    blocks[40] = blocks[40][:99] + b"\x55" + blocks[40][100:]
    blocks[100:110] = [b"\xff" * 512] * 10
    recording, notes = read(save(tmp_path / "a.cwa", write.cwa(blocks)[:-1]))
    assert_samples(recording, np.r_[:3200, 3280:8000, 8800:23_920], 97, COUNTS / 256)
    assert "damaged blocks, left out: 1, the first at byte 21,504" in notes
    assert "cut off" in notes and "nothing is interpolated: 2" in notes


def test_geneactiv_pages_are_calibrated_and_damaged_ones_left_out(tmp_path):
    pages = list(write.geneactiv_pages(COUNTS * 4))
    pages[3] = pages[3][:-99] + b"?" + pages[3][-98:]
    pages[4] = pages[4][:-1000] + pages[4][-988:]
    pages[50] = pages[50].replace(b"2024", b"2029")
    recording, notes = read(save(tmp_path / "a.bin", write.geneactiv(pages)[:-20]))
    values = (400 * COUNTS - write.OFFSETS) / write.GAINS
    np.testing.assert_allclose(acceleration(recording), values[np.r_[:900, 1500:23_998]])
    np.testing.assert_allclose(recording.time, np.r_[:900, 1500:23_998] * 3.5 / 300, atol=1e-3)
    assert "damaged pages, left out: 2, the first is page 4" in notes
    assert "stray times, replaced: 1" in notes and "cut off" in notes


@pytest.mark.parametrize("kind", [actigraph.ACTIVITY, actigraph.ACTIVITY2])
@pytest.mark.parametrize("name", ["a.gt3x", "a.gt3x.gz"])
def test_a_gt3x_log(tmp_path, kind, name):
    log = [
        *seconds(range(500), kind),
        bytes(99),
        write.record(2, 500, b"\0\x10"),
        *seconds(range(499, 800), kind),
    ]
    content = write.gt3x([*log, write.record(kind, 800, b"Z")])
    recording, notes = read(save(tmp_path / name, gzip.compress(content) if "gz" in name else content))
    assert_samples(recording, np.arange(24_000), 30, COUNTS / 256)
    assert notes == "repeated seconds, dropped: 1, the first at 2024-03-01T00:08:09"


def test_the_older_gt3x_format(tmp_path):
    info = f"Serial Number: NEO1\r\nStart Date: {(write.START + 62_135_596_800) * 10**7}"
    content = write.gt3x([write.twelve_bits(COUNTS[:999])], 80, "activity.bin", info)
    assert_samples(read(save(tmp_path / "a.gt3x", content))[0], np.arange(999), 80, COUNTS / 341)


@pytest.mark.parametrize(
    ("between", "filled_s"),
    [
        ([event(5, SLEEP), event(19, WAKE)], 15),
        ([write.record(actigraph.PARAMETERS, 5, struct.pack("<HHI", 1, 2, 4))], 15),
        ([event(5, SLEEP), write.record(actigraph.ACTIVITY, 9, b"Z")], 4),
        ([event(5, SLEEP), write.record(2, 8, b"\0\x10"), b"damage"], 3),
        ([], 0),
    ],
    ids=["events", "a setting", "plugged in", "damage", "no sleep"],
)
def test_idle_sleep_is_stillness_and_anything_else_a_gap(tmp_path, between, filled_s):
    log = [*seconds(range(5)), *between, *seconds(range(20, 25))]
    recording, notes = read(save(tmp_path / "a.gt3x", write.gt3x(log)))
    values = COUNTS / 256
    values[150:600] = values[149]
    assert_samples(recording, np.r_[: 150 + 30 * filled_s, 600:750], 30, values)
    assert (f"with the last sample: {filled_s}," in notes) == bool(filled_s)


def test_a_small_file_cannot_claim_years_of_sleep(tmp_path, monkeypatch):
    monkeypatch.setattr(actigraph, "_BATCH_SAMPLES", 1 << 16)
    log = [*seconds([0]), event(1, SLEEP), event(10**9, WAKE)]
    with open_recording(save(tmp_path / "a.gt3x", write.gt3x(log, rate=1))) as reading:
        assert 86_400 < sum(map(len, reading.chunks)) < 3 * 86_400


def test_a_gt3x_goes_on_after_damage(tmp_path):
    content = bytearray(write.gt3x(seconds(range(50))))
    content[38 + 144 * 10 + 7] = 0x7F  # the size of the eleventh record
    content[38 + 144 * 30 + 50] ^= 1
    recording, notes = read(save(tmp_path / "a.gt3x", bytes(content)))
    assert_samples(recording, np.r_[:300, 330:900, 930:1500], 30, COUNTS / 256)
    assert "damaged stretches, left out: 2, the first at byte 1,440" in notes


def test_loggers_in_a_folder(tmp_path, caplog):
    for side, start in (("left", write.START), ("right", write.START + 2)):
        save(tmp_path / f"s1/night_{side}.cwa", write.cwa(write.cwa_blocks(COUNTS[:800], start=start)))
    save(tmp_path / "s2/day.gt3x", write.gt3x(seconds(range(9))))
    save(tmp_path / "s2/dayRAW.csv", plain(np.arange(99) / 30))
    save(tmp_path / "s2/firmware.bin", bytes(range(256)))
    wrists, day = load_recordings(tmp_path)
    np.testing.assert_allclose(acceleration(wrists, "right_")[-500], COUNTS[100] / 256, atol=0.01)
    assert day.source == "s2/dayRAW.csv" and "the first is s2/day.gt3x" in caplog.text


def with_checksums(content):
    words = np.frombuffer(content[: len(content) // 512 * 512], "<u2").reshape(-1, 256).copy()
    words[:, -1] = -words[:, :-1].sum(axis=1).astype(np.int64) % 65536
    return words.tobytes()


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.integers(1, 12)):
        at, size = rng.integers(len(content) + 1), rng.choice([1, 1, 1, 2, 4, 300])
        at = at // 512 * 512 + rng.integers(30) if rng.random() < 0.3 else at
        new = [rng.bytes(size), b"\0" * size, b"\xff" * size, b"9" * size, b""][rng.integers(5)]
        content[at : at + size] = new
    return bytes(content)


def mutated_records(rng):
    kinds = rng.choice([0, 0x1A, 0x1B, 3, 0x15], 12).tolist()
    payloads = [rng.choice([SLEEP, WAKE]) if kind == 3 else rng.bytes(rng.integers(300)) for kind in kinds]
    log = map(write.record, kinds, rng.integers(-99, 99, 12).tolist(), payloads)
    return write.gt3x(log, rate=rng.choice([1, 25, 30]))


CWA, GT3X = write.cwa(write.cwa_blocks(COUNTS[:800])), seconds(range(9))
BIN = write.geneactiv(write.geneactiv_pages(COUNTS[:900]))
FUZZERS = {
    "bytes.cwa": lambda rng: mutated(CWA, rng),
    "fields.cwa": lambda rng: with_checksums(mutated(CWA, rng)),
    "bytes.bin": lambda rng: mutated(BIN, rng),
    "header.bin": lambda rng: mutated(BIN[:400], rng) + BIN[400:],
    "zip.gt3x": lambda rng: mutated(write.gt3x(GT3X[:2]), rng),
    "log.gt3x": lambda rng: write.gt3x([mutated(b"".join(GT3X), rng)]),
    "records.gt3x": mutated_records,
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FUZZERS)
def test_bad_bytes_give_a_valid_recording_or_a_clear_error(tmp_path, name):
    readings = 0
    for seed in range(int(os.environ.get("HARTRAIN_FUZZ_RUNS", 150))):
        with suppress(InputError):
            recording, _ = read(save(tmp_path / name, FUZZERS[name](np.random.default_rng(seed))))
            assert (np.diff(recording.time) > 0).all() and np.isfinite(acceleration(recording)).all(), seed
            readings += 1
    assert readings


# As read by openmovement (the two .cwa), actfast (.bin and .gt3x) and pygt3x.
@pytest.mark.parametrize(
    ("name", "start", "samples", "means"),
    [
        ("axivity_ax3.cwa", "2019-02-26 10:55:05.98", 17_400, (0.7776, 0.1274, 0.2919)),
        (
            "axivity_ax6.cwa",
            "2019-12-23 21:04:06.69",
            11_320,
            (0.0162, 0.2109, 0.0737, -5.9955, 1.462, -1.0147),
        ),
        ("geneactiv.bin", "2013-05-30 10:12:54.50", 5031, (-0.5171, 0.29, -0.4564)),
        ("actigraph.gt3x", "2022-01-03 10:20:00.00", 60_000, (0.3107, 0.8871, -0.0387)),
    ],
)
def test_real_files(cli, real_data, name, start, samples, means):
    result = json.loads(cli("inspect", real_data(f"exports/{name}"), "--json").stdout)
    assert (result["start"][:-1], result["samples"], tuple(result["channels"])[:3]) == (start, samples, ACC)
    assert [channel["mean"] for channel in result["channels"].values()] == pytest.approx(means, abs=1e-4)
