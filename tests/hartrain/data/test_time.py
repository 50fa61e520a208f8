"""Clocks as devices have them, and resampling."""

from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hartrain.data.clock import repair_stream, repair_times
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.io.writer import write_recording
from hartrain.data.labels import Labels
from hartrain.data.options import ReadOptions
from hartrain.data.recording import Recording, concatenate
from hartrain.data.resample import resample, resample_stream
from tests.hartrain.data.samples import assert_motion, lines, motion, plain, read, recording_of, save

TIME = np.arange(1000) / 50
ROWS = np.arange(1000)


def read_stamped(tmp_path, stamps, rows=ROWS):
    return read(save(tmp_path / "a.csv", plain(np.asarray(stamps)[rows], motion(TIME)[rows])))


def test_jitter_is_kept_and_reported(tmp_path):
    time = TIME + np.random.default_rng(0).uniform(-0.006, 0.006, len(TIME))
    recording, diagnostics = read(save(tmp_path / "a.csv", plain(time)))
    assert_motion(recording, time)
    assert "jitter" in diagnostics


@pytest.mark.parametrize(
    "stamps",
    [
        ROWS // 5 * 0.1 + ROWS % 5 * 0.001,
        ROWS // 2 * 0.04,
        ROWS // 50 + ROWS % 50 * 0.001,
        np.floor(TIME + 0.6001),
    ],
    ids=["packets of 5", "pairs", "a packet a second", "whole seconds"],
)
def test_bursts_are_spread(tmp_path, stamps):
    recording, diagnostics = read_stamped(tmp_path, stamps)
    assert_motion(recording, TIME)
    assert "bursts" in diagnostics


def test_a_gap_among_bursts_stays_a_gap(tmp_path):
    rows = np.r_[:400, 500:1000]
    assert_motion(read_stamped(tmp_path, ROWS // 5 * 0.1, rows)[0], TIME[rows])


def test_short_stretches_between_gaps_are_not_bursts(tmp_path):
    rows = ROWS[ROWS % 100 < 25]
    assert_motion(read_stamped(tmp_path, TIME, rows)[0], TIME[rows])


@pytest.mark.parametrize(
    ("rows", "note"),
    [
        (np.r_[:300, 299, 299:1000], "repeated rows, dropped: 2"),
        (ROWS.repeat(2), "repeated rows, dropped: 1,000"),
        (np.r_[:500, 300:1000], "repeated rows, dropped: 200"),
        (np.r_[:300, 301, 300, 302:1000], "steps backwards"),
        (np.r_[:300, 340:400, 300:340, 400:1000], "steps backwards"),
        (np.r_[40:100, :40, 100:1000], "steps backwards"),
    ],
)
def test_repeated_and_late_rows(tmp_path, rows, note):
    recording, diagnostics = read_stamped(tmp_path, TIME, rows)
    assert_motion(recording, TIME)
    assert note in diagnostics


@pytest.mark.parametrize("stray", [0, 1e6])
def test_one_stray_time(tmp_path, stray):
    recording, diagnostics = read_stamped(tmp_path, np.where(ROWS == 500, stray, TIME))
    assert_motion(recording, TIME)
    assert "stray times" in diagnostics


@pytest.mark.parametrize(("back_s", "pieces"), [(10, 2), (3600, 2), (2.01, 2), (0.2, 1)])
def test_a_clock_set_back_keeps_the_order_of_the_rows(tmp_path, back_s, pieces):
    recording, diagnostics = read_stamped(tmp_path, 5000 + TIME - back_s * (ROWS >= 500))
    np.testing.assert_allclose(recording.channels["acc_x"], motion(TIME)[:, 0], atol=1e-5)
    assert "set back" in diagnostics
    assert len(resample(recording, 25)) == pieces


def test_a_counter_overflows_and_shows_lost_samples(tmp_path):
    rows = np.r_[:600, 700:1000]
    text = lines("counter,x,y,z", (rows + 65_400) % 65_536, *motion(TIME[rows]).T)
    assert_motion(read(save(tmp_path / "a.csv", ["# Sample rate: 50 Hz", *text]))[0], TIME[rows])


def test_a_stated_rate_wins_and_keeps_the_gaps(tmp_path):
    rows = np.r_[:600, 700:1000]
    path = save(tmp_path / "a.csv", plain(TIME[rows] * 2, motion(TIME[rows])))
    recording, diagnostics = read(path, ReadOptions(rate_hz=50))
    assert_motion(recording, TIME[rows])
    assert "25 Hz" in diagnostics


def test_a_date_and_a_time_in_two_columns(tmp_path):
    clock = [f"23:59:{50 + t:06.3f}" if t < 10 else f"00:00:{t - 10:06.3f}" for t in TIME]
    dates = np.where(TIME < 10, "31 Dec 2023", "1 Jan 2024")
    assert_motion(
        read(save(tmp_path / "a.csv", lines("Date,Time,x,y,z", dates, clock, *motion(TIME).T)))[0], TIME
    )


def test_a_long_stream_is_repaired_like_a_whole_recording():
    rows = np.arange(60_000)
    order = np.insert(
        rows.reshape(-1, 2, 10)[:, ::-1].ravel(), rows[::997], rows.reshape(-1, 2, 10)[:, ::-1].ravel()[::997]
    )
    source = recording_of(order / 100, acc_x=order.astype(float))
    streamed = concatenate(
        list(repair_stream((source[i : i + 9000] for i in range(0, len(order), 9000)), Diagnostics()))
    )
    for repaired in (streamed, repair_times(source)):
        np.testing.assert_array_equal(repaired.channels["acc_x"], rows)
        np.testing.assert_allclose(repaired.time, rows / 100)


@pytest.mark.parametrize(("source_hz", "rate_hz"), [(100, 25), (90, 25), (50, 16), (238, 50), (30, 25)])
def test_resampling_keeps_the_band_and_removes_what_would_alias(source_hz, rate_hz):
    time = np.arange(20 * source_hz) / source_hz
    kept, alias = (np.sin(2 * np.pi * share * rate_hz * time) for share in (0.12, 0.56))
    (piece,) = resample(recording_of(time, acc_x=kept, acc_y=alias, acc_z=0 * time + 0.981), rate_hz)
    np.testing.assert_allclose(piece.time, np.arange(len(piece)) / rate_hz)
    inner = piece[20:-20]
    np.testing.assert_allclose(
        inner.channels["acc_x"], np.sin(2 * np.pi * 0.12 * rate_hz * inner.time), atol=0.006
    )
    assert np.abs(inner.channels["acc_y"]).max() < 0.01
    assert (piece.channels["acc_z"] == 0.981).all()


def test_the_same_rate_changes_nothing_even_with_rounded_times():
    values = np.random.default_rng(0).normal(size=5000)
    (piece,) = resample(recording_of(np.round(7 + np.arange(5000) / 30, 3), acc_x=values), 30)
    np.testing.assert_array_equal(piece.channels["acc_x"], values)


def test_nothing_crosses_a_gap():
    time = np.r_[TIME[:200], 60, TIME[:300] + 100]
    pieces = resample(recording_of(time, acc_x=np.floor(time / 50)), 25)
    assert [(len(p), p.time[0], set(p.channels["acc_x"])) for p in pieces] == [
        (100, 0, {0}),
        (1, 60, {1}),
        (150, 100, {2}),
    ]


@pytest.mark.parametrize("rate_hz", [25, 16, 80])
def test_flags_and_wrapping_angles_are_not_smeared(rate_hz):
    yaw = (170 + 20 * TIME + 180) % 360 - 180
    (piece,) = resample(recording_of(TIME, yaw=yaw, acknowledge=(ROWS == 501) * 1.0), rate_hz)
    assert set(piece.channels["acknowledge"]) == {0, 1}
    assert np.abs((piece.channels["yaw"] - 170 - 20 * piece.time + 180) % 360 - 180).max() < 0.3


@settings(max_examples=25)
@given(
    st.integers(0, 1000), st.sampled_from([16, 25, 50, 120]), st.sampled_from([0, 0.3]), st.integers(1, 3000)
)
def test_a_stream_gives_the_same_numbers_as_the_whole(seed, rate_hz, jitter, size):
    rng = np.random.default_rng(seed)
    count = min(5000, 60 * size)
    time = np.cumsum((1 + rng.uniform(-jitter, jitter, count)) / 50 + 3 * (rng.random(count) < 0.001))
    channels = {
        "acc_x": rng.normal(size=count),
        "roll": rng.uniform(-180, 180, count),
        "worn": np.floor(time) % 2,
    }
    source = Recording(time, channels, Labels.from_texts(rng.choice(["sit", "walk"], count)))
    stream = resample_stream((source[i : i + size] for i in range(0, count, size)), rate_hz)
    streamed = [concatenate([chunk for _, chunk in piece]) for _, piece in groupby(stream, lambda x: x[0])]
    for one, other in zip(streamed, resample(source, rate_hz), strict=True):
        np.testing.assert_array_equal(
            [one.time, *one.channels.values()], [other.time, *other.channels.values()]
        )
        np.testing.assert_array_equal(one.labels.to_texts(), other.labels.to_texts())


@pytest.mark.parametrize(
    ("heading", "spelling", "time_of_day"),
    [
        ("time", "2024-03-04T09:00:{:06.3f}+02:00", 9 * 3600),
        ("time since midnight (s)", "900{:06.3f}", 90_000),
        ("time", "17000000{:06.3f}", None),
    ],
)
def test_the_time_of_day_is_kept_as_written(tmp_path, heading, spelling, time_of_day):
    time = np.arange(100) / 50
    text = lines(f"{heading},x,y,z", [spelling.format(t) for t in time], *motion(time).T)
    recording, _ = read(save(tmp_path / "a.csv", text))
    write_recording(recording, tmp_path / "b.csv")
    for each in (recording, read(tmp_path / "b.csv")[0]):
        assert (None if each.midnight_s is None else each.time[0] - each.midnight_s) == time_of_day
