"""Force, cycles, angles and features, against hand-made signals and floating-point formulas."""

import numpy as np
import pytest
from scipy import stats

from codegen.errors import InputError
from codegen.ir.reference import Reference
from hartrain._support.settings import changed
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.simulation import simulate
from hartrain.devices.tip.features import ANSWER_DELAY
from hartrain.devices.tip.outputs import output_angles, output_gait
from hartrain.devices.tip.recipe import TipRecipe
from hartrain.features.quantization import to_counts
from hartrain.features.table import measure
from tests.support import assert_bit_exact

SENSORS = {"force", "acc", "gyro", "mag", "attitude", "pressure"}
REAL, VIRTUAL = 1, 2


def features_of(**changes):
    return changed(TipRecipe(), changes, "test").cycle_features(SENSORS)


def gait(recording, **changes):
    """Each output in its unit."""
    features = features_of(**changes)
    output_gait(features.cycles, 80)
    output_angles(features.cycles, features.angles)
    graph = features.cycles.signals.builder.finish()
    outputs = Reference(graph).run(to_counts(graph, recording))
    return {output.name: outputs[output.name] * output.scale for output in graph.outputs}


def made(force, **angles):
    force = np.asarray(force, dtype=float)
    channels = {name: np.zeros(len(force)) + angles.get(name, 0) for name in ("roll", "pitch", "yaw")}
    return Recording(np.arange(len(force)) / 50, channels | {"force": force}, Labels.constant("", len(force)))


def steps(count, stance=40, swing=30, load=200):
    return np.tile([0] * swing + [load] * stance, count)


def course(**settings):
    return simulate("tip", subjects=1, falls=0, drops=0, **settings)[0]


def test_a_cycle_runs_from_one_stance_to_the_next():
    outputs = gait(made(steps(4)))
    assert np.flatnonzero(outputs["cycle"]).tolist() == [100, 170, 240]
    last = {name: values[-1] for name, values in outputs.items()}
    assert (last["cycle_count"], last["peak_load"], last["mean_load"]) == (3, 200, 200)
    assert last["cycle_time"] == pytest.approx(1.4)
    assert last["stance_share"] == pytest.approx(40 / 70, abs=0.001)
    assert last["peak_load_share"] == pytest.approx(200 / 80 / 9.80665, abs=0.001)


def test_chatter_between_the_thresholds_and_a_bounce_cut_nothing():
    stance = [25, 13, 25, 13, 200, 0, 0, 0, *[200] * 30, 13, 25]
    swing = [*[0] * 10, 19, 0, 19, *[0] * 17]
    assert np.flatnonzero(gait(made(np.tile(swing + stance, 3)))["cycle"]).tolist() == [100, 170]


@pytest.mark.parametrize("load", [0, 300])
def test_a_crutch_at_rest_makes_a_virtual_cycle_every_1_8_s(load):
    outputs = gait(made(np.full(500, load)))
    assert np.flatnonzero(outputs["cycle"] == VIRTUAL).tolist() == [89, 179, 269, 359, 449]
    assert outputs["cycle_count"][-1] == 0


def test_a_pause_is_no_slow_step():
    outputs = gait(made(np.concatenate([steps(2), np.full(200, 200), steps(2)])))
    assert outputs["cycle"][outputs["cycle"] > 0].tolist() == [REAL, VIRTUAL, VIRTUAL, REAL]
    assert outputs["cycle_time"].max() == pytest.approx(1.4)


def test_a_step_longer_than_the_buffer_keeps_its_time_load_and_angles():
    pitch = np.tile(np.concatenate([np.linspace(15, -15, 100), np.linspace(-15, 15, 200)]), 3)
    force = np.tile([0] * 100 + [400] * 10 + [200] * 190, 3)
    outputs = gait(made(force, pitch=pitch))
    assert outputs["cycle"][outputs["cycle"] > 0].tolist() == [REAL, REAL]
    assert (outputs["cycle_time"][-1], outputs["peak_load"][-1]) == (6, 400)
    assert outputs["anteroposterior_at_start"][-1] == pytest.approx(-15, abs=0.2)
    assert outputs["anteroposterior_at_end"][-1] == pytest.approx(15, abs=0.2)


def test_a_crutch_that_is_carried_still_makes_cycles():
    waving = 20 * np.sin(np.arange(1000) / 9)
    ends = np.flatnonzero(gait(made(np.zeros(1000), pitch=waving))["cycle"] == VIRTUAL)
    assert ends.tolist() == list(range(449, 1000, 90))


@pytest.mark.parametrize("handle_deg", [0, 45, 90, 180, -120])
def test_angles_match_the_truth_at_any_handle_angle(handle_deg):
    walk = course(noise=0, spread=0, handle_deg=handle_deg)[500:1200]
    outputs, truth = gait(walk), walk.channels
    ends = np.flatnonzero(outputs["cycle"] == REAL)[:7]
    errors = (outputs["direction"][ends] - truth["true_direction"][ends - 1] + 180) % 360 - 180
    assert len(ends) == 7 and np.abs(errors).max() < 5 and abs(errors.mean()) < 1.5
    starts = ends - np.rint(outputs["cycle_time"][ends] * 50).astype(int) + 1
    for angle in ("anteroposterior", "lateromedial"):
        amplitudes = [np.ptp(truth[f"true_{angle}"][a : b + 1]) for a, b in zip(starts, ends, strict=True)]
        assert outputs[f"{angle}_at_start"][ends] == pytest.approx(truth[f"true_{angle}"][starts], abs=1.2)
        assert outputs[f"amplitude_{angle}"][ends] == pytest.approx(amplitudes, abs=1.5)


def test_yaw_may_run_from_0_to_360():
    pitch = np.tile(np.concatenate([np.linspace(15, -15, 30), np.linspace(-15, 15, 40)]), 3)
    assert gait(made(steps(3), pitch=pitch, yaw=270))["direction"][-1] == pytest.approx(-90, abs=0.1)


def test_there_are_176_features_and_135_without_heading():
    assert len(features_of(heading=True).names) == 176
    assert len(features_of().names) == 135
    assert not [name for name in features_of().names if "mag" in name or "yaw" in name]


def test_statistics_are_those_of_the_cycle_alone():
    features, recording = features_of(heading=True), course()[300:1500]
    table = measure(features.build(features.names), [recording])
    counts = to_counts(features.cycles.signals.builder.probe([features.cycles.end])[0], recording)
    assert len(table) > 12
    for row, end in zip(table.physical, table.sample - ANSWER_DELAY, strict=True):
        found = dict(zip(table.names, row, strict=True))
        rows = slice(end + 1 - min(round(found["cycle_time"] * 50), 150), end + 1)
        for source, scale in (("acc_z", 1 / 1024), ("gyro_y", 1 / 16), ("mag_x", 1 / 16), ("pitch", 1 / 64)):
            x = counts[source][rows] * scale
            low, middle, high = np.percentile(x, [25, 50, 75])
            exact = {"mean": x.mean(), "deviation": x.std(), "area": x.mean() * found["cycle_time"]}
            exact |= {"lower_quartile": low, "median": middle, "upper_quartile": high, "iqr": high - low}
            for name, value in exact.items():
                assert found[f"{name}_{source}"] == pytest.approx(value, abs=scale / 4), (name, source)
            assert found[f"variance_{source}"] == pytest.approx(x.var(), rel=0.01)
            assert found[f"kurtosis_{source}"] == pytest.approx(stats.kurtosis(x, fisher=False), rel=0.05)
        correlation = np.corrcoef(counts["gyro_x"][rows], counts["gyro_z"][rows])[0, 1]
        assert found["correlation_gyro_x_gyro_z"] == pytest.approx(correlation, abs=0.01)


def test_the_rise_has_the_sign_of_the_stairs():
    features, recording = features_of(), course(noise=0)
    table = measure(features.build(["upper_quartile_rise"]), [recording])
    labels = table.by_row(lambda piece: piece.labels.to_texts())
    up, level, down = (
        np.median(table.physical[labels == name]) for name in ("stairs_up", "walk", "stairs_down")
    )
    assert up > level + 0.1 > down + 0.15


def test_every_kind_of_feature_is_bit_exact_on_cortex_m():
    features = features_of(force={"weights_kg": [0, 10, 20, 40], "readings": [3, 90, 200, 450]})
    builder = features.cycles.signals.builder
    names = [name for name in features.names if name.endswith(("_smooth_rise", "l_lateromedial", "_peak"))]
    for name, value in features.build([*names, "amplitude_lateromedial", "median_load"]).items():
        builder.output(name, value)
    graph = builder.finish()
    assert_bit_exact(graph, to_counts(graph, course()[300:1500]), boards=("host", "cortex-m4", "cortex-m0"))


@pytest.mark.parametrize("sign", [1, -1])
def test_force_follows_the_curve_of_the_known_weights(sign):
    readings = np.array([100.0, 200, 300, 400, 600])

    def newtons(x):
        x = x - 100 if sign > 0 else 600 - x
        return x + x**2 / 2000

    table = {"weights_kg": (newtons(readings) / 9.80665).tolist(), "readings": readings.tolist()}
    inside = np.arange(100, 600, 0.25)
    assert gait(made(inside), force=table)["load"] == pytest.approx(newtons(inside), abs=0.5)
    beyond = gait(made([90, 610][::sign]), force=table)["load"]
    assert beyond == pytest.approx([0, 625 + 10 * 1.5], abs=0.5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"force": {"weights_kg": [0, 1, 2], "readings": [5, 6]}}, "as many readings"),
        ({"force": {"weights_kg": [0, 1, 2], "readings": [5, 6, 6]}}, "3 different weights"),
        ({"force": {"weights_kg": [0, 9, 1], "readings": [5, 6, 7]}}, "turns back"),
        ({"cycles": {"off_n": 30}}, "off_n must be below on_n"),
    ],
)
def test_bad_settings_are_refused(changes, cause):
    with pytest.raises(InputError, match=cause):
        features_of(**changes)
