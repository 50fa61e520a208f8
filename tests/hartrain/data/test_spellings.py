"""Any mix of spellings reads the same as the clean file, and no damage gives a traceback."""

import contextlib
import datetime
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from codegen.errors import InputError
from hartrain.data.io import source
from hartrain.data.parsing import rows
from hartrain.data.reader import open_recording
from hartrain.data.resample import resample
from hartrain.report.inspection import Summary
from tests.hartrain.data.samples import G, assert_motion, motion, plain, read, save

TIME = np.arange(120) / 50
LABELS = ["sit"] * 50 + ["sit:0.70+stairs_up:0.30"] * 10 + ["stairs_up"] * 30 + [""] * 10 + ["café"] * 20
START = datetime.datetime(2024, 3, 4, 23, 59, 59)  # midnight passes, on a day that could be a month


def dated(spelling):
    return lambda t: (START + datetime.timedelta(seconds=t)).strftime(spelling)


CLOCKS = {
    "time (s)": lambda t: round(t, 2),
    "Time [ms]": lambda t: round(t * 1000),
    "t_us": lambda t: round(t * 1e6),
    "timestamp": lambda t: round(t * 1000) + 5000,
    "TIME": lambda t: 1_700_000_000 * 10**9 + round(t * 1e9),
    "unix": lambda t: round(1_700_000_000 + t, 2),
    "datetime": dated("%Y-%m-%dT%H:%M:%S.%f+01:00"),
    "Timestamp": dated("%m/%d/%Y %I:%M:%S.%f %p"),
    "Zeit": dated("%d.%m.%Y %H:%M:%S.%f"),
    "time": dated("%d/%m/%Y %H:%M:%S.%f"),
    "Time": dated("%H:%M:%S.%f"),
}
NAMES = ["acc_{a}", "Acc{A}", "{a}-axis", "Accelerometer {A}", "a{a}", "{A}", "ACCEL_{A}", "{a}acc"]
UNITS = {" (g)": 1, "": 1, " [m/s^2]": G, "(m/s²)": G, " ": G, "_mg": 1000}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
TITLES = ["BoardRun 3, left wrist", "# logger 2.1", "", "Exported 2024-03-05 10:00:00", "Subject: 7"]


@st.composite
def files(draw):
    def pick(choices):
        return draw(st.sampled_from(list(choices)))

    clock, name, unit, shout = pick(CLOCKS), pick(NAMES), pick(UNITS), pick([str, str.upper, str.title])
    columns = [[clock, *(CLOCKS[clock](t) for t in TIME.tolist())]]
    for axis, values in zip("xyz", (motion(TIME) * UNITS[unit]).round(6).T.tolist(), strict=True):
        columns.append([name.format(a=axis, A=axis.upper()) + unit, *values])
    spaced = pick(["_", " "])
    columns.append([shout(pick(["label", "activity"])), *(shout(x).replace("_", spaced) for x in LABELS)])
    table = list(zip(*draw(st.permutations(columns)), strict=True))
    packing = pick(["csv", "csv", "csv", "csv.gz", "zip", "xlsx"])
    if packing == "xlsx":
        workbook, content = openpyxl.Workbook(), io.BytesIO()
        for row in [[pick(TITLES)], *table]:
            workbook.active.append(row)
        workbook.save(content)
        return packing, content.getvalue()

    separator, decimal = pick([",", ";", "\t", " ", ", ", "   "]), pick(".,")
    is_quoted, ending = pick([False, False, True]), pick(["", separator])

    def cell(value):
        text = str(value).replace(".", decimal) if isinstance(value, float) else str(value)
        is_needed = separator[0] in text or (not text and separator.isspace())
        return f'"{text}"' if is_quoted or is_needed else text

    text = [separator.join(map(cell, row)) + ending for row in table]
    for extra in draw(st.lists(st.sampled_from(["", separator * 4, "# paused", text[0]]), max_size=3)):
        text.insert(draw(st.integers(2, len(text))), extra)
    text = [*draw(st.lists(st.sampled_from(TITLES), max_size=3)), *text, pick(["", "", text[1][:3]])]
    content = pick(["\n", "\r\n", "\r", "\r\r\n"]).join(text).encode(pick(ENCODINGS))
    if packing == "zip":
        with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr(zipfile.ZipInfo("export/trial.csv"), content)
        content = packed.getvalue()
    return packing, gzip.compress(content, mtime=0) if packing == "csv.gz" else content


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("spellings")


@settings(max_examples=200)
@given(files())
def test_any_mix_of_spellings_reads_the_same(folder, file):
    suffix, content = file
    recording, _ = read(save(folder / f"trial.{suffix}", content))
    assert_motion(recording, TIME)
    assert list(recording.labels.to_texts()) == LABELS
    assert len(recording.channels) == 3


DAMAGE = st.sampled_from([b"", b"\x00", b'"', b"\n", b",", b"nan", b"1e999", b"-", b"9" * 25, b"\xff", b":"])


@settings(max_examples=300)
@given(files(), st.lists(st.tuples(st.floats(0, 1), st.sampled_from([0, 1, 7, 10**6]), DAMAGE), min_size=1))
def test_damage_gives_a_message_or_a_sound_recording(folder, file, damage):
    suffix, content = file
    for where, length, replacement in damage:
        start = int(where**3 * len(content))
        content = content[:start] + replacement + content[start + length :]
    path = save(folder / f"damaged.{suffix}", content)
    try:
        recording, _ = read(path)
    except InputError as error:
        assert path.name in str(error)
        return
    assert (np.diff(recording.time) > 0).all()
    assert all(np.isfinite(values).all() for values in recording.channels.values())
    with open_recording(path) as reading:
        assert Summary(reading).as_json()["samples"] == len(recording)
    with contextlib.suppress(InputError):
        resample(recording, 25)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_blocks_and_chunks_leave_no_seam(tmp_path, monkeypatch, encoding):
    time = np.arange(3000) / 50
    text = plain(time)
    text[1500:1500] = ["", text[0], ",,,"]
    monkeypatch.setattr(source, "BLOCK_BYTES", 1001)
    monkeypatch.setattr(rows, "CHUNK_ROWS", 700)
    assert_motion(read(save(tmp_path / "a.csv", "\r\n".join(text).encode(encoding)))[0], time)
    text[2800] = "55.92,0.1,oops,0.3"
    with pytest.raises(InputError, match=r"line 2801, 'acc_y \(g\)': 'oops'"):
        read(save(tmp_path / "a.csv", "\r\n".join(text).encode(encoding)))


@pytest.mark.parametrize("cut", range(1, 30))
def test_a_cut_off_line_never_gives_a_wrong_sample(tmp_path, cut):
    text = "t,ax,ay,az\n" + "".join(
        f"{t:.2f},{x:.5f},{y:.5f},{z:.5f}\n" for t, (x, y, z) in zip(TIME, motion(TIME), strict=True)
    )
    recording, _ = read(save(tmp_path / "a.csv", text.encode()[:-cut]))
    assert_motion(recording, TIME if cut == 1 else TIME[:-1], tolerance=6e-6)
