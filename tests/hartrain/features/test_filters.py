"""The integer filters against SciPy's float64."""

import numpy as np
import pytest
from scipy.signal import sosfilt, sosfilt_zi

from codegen.ir.reference import Reference
from hartrain.data.importers import read_set
from hartrain.data.resample import resample
from hartrain.features.filters import body_design, gravity_design
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Gravity, Signals

SENSORS = [
    Sensor(),
    Sensor(rate_hz=16, range_g=2),
    Sensor(rate_hz=50, range_g=16),
    Sensor(rate_hz=100, range_g=8, counts_per_g=4096),
    Sensor(rate_hz=400),
]
each_sensor = pytest.mark.parametrize("sensor", SENSORS, ids=lambda s: f"{s.rate_hz:g} Hz, {s.range_g:g} g")


def through(name, counts, sensor, body="difference"):
    signals = Signals(sensor, Gravity(body=body))
    signals.builder.output("y", signals[name])
    return Reference(signals.builder.finish()).run(dict.fromkeys(("acc_x", "acc_y", "acc_z"), counts))["y"]


def largest_error(name, design, counts, sensor, body="difference"):
    exact, _ = sosfilt(design, counts, zi=sosfilt_zi(design) * counts[0])
    return np.abs(through(name, counts, sensor, body) - exact).max()


def movement(sensor):
    rng, samples = np.random.default_rng(0), sensor.samples(120)
    postures = np.repeat(rng.uniform(-0.7, 0.7, 12), samples // 12)
    return np.rint((postures + rng.normal(0, 0.1, len(postures))) * sensor.counts_per_g).astype(int)


@each_sensor
def test_both_filters_stay_within_2_counts_or_a_thousandth_of_the_range(sensor):
    counts, allowed = movement(sensor), max(2, 0.001 * sensor.range_g * sensor.counts_per_g)
    assert largest_error("gravity_x", gravity_design(0.3, sensor.rate_hz), counts, sensor) <= allowed
    assert largest_error("body_x", body_design(0.25, sensor.rate_hz), counts, sensor, "high_pass") <= allowed


def test_gravity_stays_within_a_count_on_real_recordings(real_data):
    recording = next(iter(read_set("hapt", real_data("hapt.zip"))))
    for values in resample(recording, 25)[0].channels.values():
        counts = np.rint(values * 256).astype(int)
        assert largest_error("gravity_x", gravity_design(0.3, 25), counts, Sensor()) <= 1


@each_sensor
@pytest.mark.parametrize("body", ["difference", "high_pass"])
def test_a_constant_gives_exactly_no_body_acceleration(sensor, body):
    """From the first sample, and again once any movement has died away: no offset and no limit cycle."""
    limits, rest = sensor.channel("acc_x").limits, sensor.samples(60)
    levels = [limits.low, *np.random.default_rng(1).integers(limits.low, limits.high, 20), 0, -1, limits.high]
    moving = through("body_x", np.repeat(levels, rest), sensor, body).reshape(len(levels), rest)
    assert not moving[0].any()
    assert not moving[:, -rest // 4 :].any()
    assert moving[1].any()


def test_the_default_filter_needs_no_64_bit_arithmetic():
    signals = Signals(Sensor())
    signals.builder.output("y", signals["gravity_x"])
    graph = signals.builder.finish()
    (node,) = (node for node in graph.nodes if node.op.kind == "filter")
    assert node.op.is_32_bit(graph.values[node.inputs[0]].range)
