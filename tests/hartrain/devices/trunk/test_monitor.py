from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from codegen.errors import InputError
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.simulation import simulate
from hartrain.devices.trunk import labels
from hartrain.features.quantization import to_counts
from hartrain.recipes.loader import load_recipe
from hartrain.runtime.playback import play
from tests.support import assert_bit_exact

AXES = ("acc_x", "acc_y", "acc_z")


@pytest.fixture(scope="module")
def days():
    return simulate("trunk", subjects=4, hours=0.6, gyroscope=True)


@pytest.fixture(scope="module")
def recipe():
    return load_recipe("trunk")


@pytest.fixture(scope="module")
def model(recipe, days):
    return recipe.train(days[:3])


def said(model, recording, name):
    (trace,) = play(model, recording)
    output = model.graph.output(name)
    return np.array(output.labels)[trace.aligned(output)]


def with_channels(recording, **channels):
    return replace(recording, channels={**recording.channels, **channels})


def still(reading, seconds=30):
    """Keeping one posture at sea level."""
    time = np.arange(seconds * 25) / 25
    channels = {
        name: np.full(len(time), float(value))
        for name, value in zip((*AXES, "pressure"), (*reading, 1013), strict=True)
    }
    return Recording(time, channels, Labels.constant("", len(time)))


def test_it_follows_an_unseen_subject(recipe, model, days):
    scores = recipe.score(model, days[3])
    assert scores["activity"].summary()["accuracy"] > 0.95
    assert all(score["f_score"] > 0.65 for score in scores["elevation"].per_class().values())


def test_the_lag_puts_each_change_at_its_time(model, days):
    truth = labels.activity_shares(days[3].labels).argmax(axis=1) == labels.WALK
    walks = said(model, days[3], "activity") == "walk"
    agreement = [np.mean(np.roll(walks, shift) == truth) for shift in range(-100, 101)]
    assert abs(np.argmax(agreement) - 100) <= 10
    assert model.graph.output("activity").lag / 25 <= 6.4


def test_a_clip_from_reset_ends_in_the_right_posture(model, days):
    is_seated = labels.activity_shares(days[3].labels)[:, labels.SIT] > 0.5
    changes = np.flatnonzero(np.diff(is_seated))[1:-1]  # not those from and to the bed
    ends = [said(model, days[3][change - 250 : change + 250], "activity")[-1] == "sit" for change in changes]
    assert len(changes) >= 6
    assert np.mean(ends == is_seated[changes + 100]) >= 0.85


def test_spikes_and_weather_are_no_climb(model, days):
    flat = with_channels(days[3], pressure=1000 + days[3].time * 3 / 3600)
    flat.channels["pressure"][np.arange(len(flat)) % 333 < 12] -= 2
    assert set(said(model, flat, "elevation")) == {"flat"}


def test_long_stillness_is_sitting_until_a_lift_moves(recipe, model, days):
    waiting = still((1, 0, 0), 300)
    waiting.channels["pressure"][:] -= 0.12 * np.clip(waiting.time - 250, 0, 10)
    moments = [30 * 25, 240 * 25, 256 * 25]
    assert said(model, waiting, "activity")[moments].tolist() == ["stand", "sit", "stand"]
    assert said(model, waiting, "elevation")[moments].tolist() == ["flat", "flat", "lift_up"]
    first_stage = load_recipe("trunk", {"method": "events", "tune_terms": False}).train(days[:1])
    assert set(said(first_stage, waiting, "activity")) == {"stand"}


def test_calibration_aligns_a_sensor_that_is_worn_another_way(model):
    turned = {"upright_y": -256, "lying_x": 256, "lying_y": 0, "lying_z": 0}
    calibrated = replace(model, graph=model.graph.calibrated(turned))
    assert said(model, still((0, -1, 0)), "activity")[-1] == "lie"
    assert said(calibrated, still((0, -1, 0)), "activity")[-1] == "stand"
    assert said(calibrated, still((1, 0, 0)), "activity")[-1] == "lie"


def test_upright_is_learnt_from_walking(model, days):
    day = days[3]
    readings = Rotation.from_euler("z", 80, degrees=True).apply(
        np.column_stack([day.channels[a] for a in AXES])
    )
    lies = said(model, with_channels(day, **dict(zip(AXES, readings.T, strict=True))), "activity") == "lie"
    truth = labels.activity_shares(day.labels).argmax(axis=1)
    after_a_walk = np.argmax(truth == labels.WALK) + 60 * 25
    assert np.mean((lies == (truth == labels.LIE))[after_a_walk:]) > 0.98


def test_the_findings_count_what_happened(recipe, model, days):
    table = recipe.findings(model, days[3:])[0].parts[0]
    found = dict(zip(table.columns, table.rows[0], strict=True))
    activity = labels.activity_shares(days[3].labels).argmax(axis=1)
    climbs = np.sum(np.diff(1 * (days[3].labels.to_texts() == "stairs_up")) > 0)
    assert found["sit (min)"] == pytest.approx(np.sum(activity == labels.SIT) / 25 / 60, rel=0.15)
    assert found["sit-to-stands"] == pytest.approx(
        np.sum((activity[:-1] == labels.SIT) & (activity[1:] > labels.SIT)), abs=1
    )
    assert found["climbs"] == climbs > 0
    assert found["stairs climbed"] == pytest.approx(18 * climbs, rel=0.3)


def test_it_is_bit_exact_and_small_on_cortex_m(model, days):
    inputs = to_counts(model.graph, days[3][13_000:20_000])
    _, m4, _ = assert_bit_exact(model.graph, inputs, ("host", "cortex-m4", "cortex-m0"))
    assert m4.costs.flash_bytes <= 16_000
    assert m4.costs.ram_bytes + m4.costs.stack_bytes <= 4000


def test_without_pressure_it_trains_with_a_notice(recipe, days, caplog):
    inertial = [replace(day, channels={name: day.channels[name] for name in AXES}) for day in days]
    model = recipe.train(inertial[:3])
    assert "no pressure column" in caplog.text
    assert [node.name for node in model.graph.inputs] == list(AXES)
    assert recipe.score(model, inertial[3])["activity"].summary()["accuracy"] > 0.9


@pytest.mark.parametrize(
    ("changes", "least"),
    [
        ({"method": "epochs"}, 0.7),
        (
            {
                "gyroscope": True,
                "delay_s": 12,
                "lying_s": 10,
                "sensor": {"rate_hz": 40, "counts_per_g": 4096},
            },
            0.9,
        ),
    ],
)
def test_other_settings_work(days, changes, least):
    recipe = load_recipe("trunk", changes)
    model = recipe.train(days[:3])
    assert recipe.score(model, days[3])["activity"].summary()["accuracy"] > least
    assert ("gyro_x" in model.graph.by_name) == recipe.gyroscope
    assert recipe.explain(model)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"rules": {"behaviour": "if event is nap then activity is lie"}}, "rules.behaviour: line 1"),
        ({"terms": {"mood": {"good": [0, 1, 2]}}}, "mood is none of"),
        ({"alignment": {"upright": [1, 0, 0], "lying": [1, 0.1, 0]}}, "30 degrees"),
        ({"alignment": {"upright": [9.8, 0, 0]}}, "about 1 g"),
        ({"lying_s": 10}, "longer than delay_s"),
        ({"sensor": {"rate_hz": 10}}, "15 Hz"),
        ({"classes": "sit,run"}, "'run' is none of"),
    ],
)
def test_bad_settings_are_explained(days, changes, message):
    with pytest.raises(InputError, match=message):
        load_recipe("trunk", changes).train(days[:1])


def test_scraps_of_recordings_are_fed_through_or_refused(recipe, days):
    scraps = [days[0][20_000:20_003], days[0][15_000:15_100]]
    with pytest.raises(InputError, match="longer than the delay"):
        recipe.train(scraps)
    assert recipe.train([*scraps, days[0][14_000:17_000]]).graph.output("activity")


def test_the_simulator_is_seeded_and_fills_its_day():
    first, again, other = (simulate("trunk", subjects=1, hours=0.1, seed=seed)[0] for seed in (1, 1, 2))
    assert len(first) == 0.1 * 3600 * 25
    assert np.array_equal(first.channels["pressure"], again.channels["pressure"])
    assert not np.array_equal(first.channels["acc_x"], other.channels["acc_x"])
