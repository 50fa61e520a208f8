import numpy as np
import pytest

from codegen.errors import InputError
from hartrain.data.importers import read_set

TIME = np.arange(4760) / 238


def write_clip(folder, name, walks_from_s=99, readings=200):
    bounce = 0.2 * np.sin(2 * np.pi * 1.8 * TIME) * (walks_from_s < TIME)
    counts = np.column_stack([1 + bounce, 0 * TIME, 0 * TIME]) / 0.000244
    np.savetxt(folder / f"{name}_A.dat", counts, "%d", ",")
    np.savetxt(folder / f"{name}_B.dat", [[1000 + index / 100, 23] for index in range(readings)], "%.2f", ",")


def labels_at(recording, *seconds):
    return recording.labels.to_texts()[np.searchsorted(recording.time, seconds)].tolist()


def test_neck_clips_get_units_and_labels(tmp_path):
    write_clip(tmp_path, "S03_D1_A014_T01")
    write_clip(tmp_path, "S03_D1_A014_T02", walks_from_s=11)
    write_clip(tmp_path, "S03_D1_A026_T01")
    write_clip(tmp_path, "S03_D1_A039_T01")
    write_clip(tmp_path, "S03_D1_A101_T01")
    write_clip(tmp_path, "S03_D2_A014_T01")
    np.savetxt(tmp_path / "S03_D1_A014_T01_G.dat", np.tile([1000, 0, 0], (len(TIME), 1)), "%d", ",")
    (tmp_path / "S03_D1_A014_T01_M.dat").write_text("1,2,3\n")

    stands, walks, jumps, rides, falls = read_set("fallalld", tmp_path)
    assert (stands.subject, stands.source) == ("S03", "S03/A014_T01.csv")
    assert stands.channels["acc_x"][0] == pytest.approx(1, abs=0.001)
    assert stands.channels["gyro_x"][0] == pytest.approx(70)
    assert stands.channels["pressure"][[0, 238, -1]].tolist() == [1000, 1000.1, 1001.99]
    assert labels_at(stands, 2, 10, 18) == ["sit", "sit:0.50+stand:0.50", "stand"]
    assert labels_at(walks, 2, 18) == ["sit", "walk"]
    assert labels_at(jumps, 2, 10, 18) == ["other"] * 3
    assert labels_at(rides, 2, 18) == ["stand", "lift_down"]
    assert labels_at(falls, 2, 10, 18) == ["", "fall", ""]


def test_a_cut_barometer_file_is_named(tmp_path):
    write_clip(tmp_path, "S01_D1_A013_T01", readings=50)
    with pytest.raises(InputError, match=r"T01_B\.dat: lasts 5 s"):
        list(read_set("fallalld", tmp_path))
