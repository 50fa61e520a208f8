"""The detector that learns from ordinary life."""

from dataclasses import replace

import numpy as np
import pytest

import hartrain
from codegen.emitter import emit_library
from codegen.ir.reference import Reference
from codegen.project import check_project_fit
from codegen.verification import measure
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.devices.fall.augmentation import varied_falls, varied_impacts
from hartrain.devices.fall.network import ASLEEP_MARGIN, Network, NetworkDetector
from hartrain.devices.fall.network_training import _passed_by
from hartrain.features.quantization import to_counts
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from tests.hartrain.devices.fall.test_falls import clip, clips
from tests.support import EMULATED, assert_bit_exact, require_target

AXES = ("acc_x", "acc_y", "acc_z")


def joined(parts, subject):
    """Unlabelled, and at 25 Hz."""
    channels = {name: np.concatenate([part.channels[name][::4] for part in parts]) for name in AXES}
    length = len(channels["acc_x"])
    return Recording(np.arange(length) / 25, channels, Labels.constant("", length), subject, subject)


def day(person, range_g=16):
    """Three quarters of an hour of jumping and lying down."""
    whole = joined(clips(range(1000 * person, 1000 * person + 125), ("jump", "lie")), f"day{person}")
    return replace(whole, channels={name: x.clip(-range_g, range_g) for name, x in whole.channels.items()})


def falls_in(graph, recording):
    return int(Reference(graph).run(to_counts(graph, recording))["fall"].sum())


@pytest.fixture(scope="module")
def model():
    """Its days come from a sensor that clips at 2 g, and its falls do not."""
    return hartrain.train("fall", [*clips(range(16), ("fall",)), *(day(n, range_g=2) for n in (1, 2, 3))])


def test_ordinary_life_gives_a_network_that_finds_unseen_falls(model):
    assert model.details["ordinary_hours"] == pytest.approx(2.29, abs=0.01) and "network" in model.details
    assert hartrain.evaluate(model, clips(range(100, 120), ("fall",)))["sensitivity"] >= 0.9


def test_an_unseen_day_on_a_wider_sensor_is_quiet(model):
    scores = hartrain.evaluate(model, [day(9)]).total("false_alarms")
    assert len(scores.alarms) <= 2  # of 125 jumps, most beyond 2 g


def test_passing_2_g_does_not_tell_varied_falls_from_impacts_on_a_clipped_sensor():
    def peaks(vary, height, length):
        excerpts = np.zeros((300, length, 3), np.float32)
        excerpts[:, :, 2] = height
        return np.abs(vary(excerpts, 25, np.random.default_rng(0))[:, 20:-20]).max(axis=(1, 2))

    assert np.mean(peaks(varied_falls, 6, 400) < 2.1) > 0.2
    assert np.mean(peaks(varied_impacts, 2.8, 200) > 3.2) > 0.1


def test_the_band_may_sit_any_way(model):
    fall = joined([clip("fall", 101)], "s")
    x, y, z = fall.channels.values()
    for axes in ((x, y, z), (-x, z, y), (z, -y, -x)):
        assert falls_in(model.graph, replace(fall, channels=dict(zip(AXES, axes, strict=True)))) == 1


def test_the_threshold_lets_through_no_more_than_the_budget():
    scores = np.array([3.0, -1.0, 7.0, 5.0])
    assert [_passed_by(scores, count) for count in (0, 1, 2.9, 4)] == [7, 5, 3, -np.inf]


def test_weights_in_bytes_keep_the_scores():
    random = np.random.default_rng(0)
    examples = random.integers(60, 200, (300, 40)).astype(np.uint8)
    weights = random.normal(0, 0.01, (6, 40)) * [[1], [0.1], [3], [1], [1], [0]]
    biases, output = 1 - weights @ examples.mean(axis=0), random.normal(0, 1, 6)
    network = Network.quantized(weights, biases, output, -2.0, examples)
    assert np.abs(network.hidden.weights).max() == 127
    exact = np.maximum(examples @ weights.T + biases, 0) @ output - 2
    assert np.sqrt(np.mean((network.scores(examples) - exact) ** 2)) < 0.015 * exact.std()


@pytest.mark.parametrize(("quiet_s", "excess", "found"), [(20, 0.3, 1), (200, 0.3, 0), (200, 1.3, 1)])
def test_a_sleeper_needs_a_clearer_fall(model, quiet_s, excess, found):
    """The network gives every impact the score 0."""
    width = len(next(node.op.weights[0] for node in model.graph.nodes if node.op.kind == "dense"))
    flat = Network.quantized(
        np.ones((2, width)), np.zeros(2), np.zeros(2), 0.0, np.ones((1, width), np.uint8)
    )
    signals = Signals(Sensor())
    detector = NetworkDetector(flat, 1.5, -excess * ASLEEP_MARGIN, -9, 4.0, {})
    signals.builder.output("fall", detector.lower(signals).fall)
    length = 25 * (quiet_s + 6)
    channels = {"acc_x": np.zeros(length), "acc_y": np.zeros(length), "acc_z": np.ones(length)}
    channels["acc_z"][25 * quiet_s] = 3
    recording = Recording(np.arange(length) / 25, channels, Labels.constant("", length))
    assert falls_in(signals.builder.finish(), recording) == found


@pytest.mark.parametrize("core", EMULATED)
def test_it_is_bit_exact(model, core):
    recording = joined(clips([101]), "s")
    assert falls_in(model.graph, recording) == 1
    assert_bit_exact(model.graph, to_counts(model.graph, recording), [core])


def test_the_bracelet_with_its_network_takes_8_kb_and_768_bytes_and_fits_an_uno():
    for core in ("cortex-m4", "atmega328p"):
        require_target(core)
    wearers = hartrain.simulate("bracelet", subjects=3, hours=0.1, stretch_s=20, side="none")
    graph = hartrain.train("bracelet", wearers, fall={"detector": "network"}).graph
    costs = measure(emit_library(graph), "cortex-m4")
    assert costs.flash_bytes <= 8192 and costs.ram_bytes + costs.stack_bytes <= 768
    check_project_fit(graph, "uno")
