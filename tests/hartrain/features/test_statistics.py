import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import integrate, stats

import hartrain
from codegen.emitter import emit_library
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.definitions.statistics import standard_moment
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.features.table import feature_table, measure
from tests.support import EMULATED, assert_bit_exact

EXACT = {
    "variance": lambda w: w.var(axis=1),
    "lower_quartile": lambda w: np.percentile(w, 25, axis=1),
    "median": lambda w: np.median(w, axis=1),
    "upper_quartile": lambda w: np.percentile(w, 75, axis=1),
    "iqr": lambda w: stats.iqr(w, axis=1),
    "area": lambda w: integrate.trapezoid(w, dx=1 / 25, axis=1),
    "minimum": lambda w: w.min(axis=1),
    "maximum": lambda w: w.max(axis=1),
}


def noise(counts):
    acceleration = np.rint(np.random.default_rng(0).laplace(200, counts, (3, 600))).clip(-1024, 1023) / 256
    channels = dict(zip(["acc_x", "acc_y", "acc_z"], acceleration, strict=True))
    return Recording(np.arange(600) / 25, channels, Labels.constant("", 600))


def full_windows(table, recording, length):
    full = table.sample >= length - 1
    windows = sliding_window_view(recording.channels["acc_x"], length)
    return table.physical[full], windows[table.sample[full] - length + 1]


@pytest.mark.parametrize(("length", "hop"), [(50, 10), (7, 1), (8, 3), (9, 2)])
def test_statistics_equal_scipys(length, hop):
    recording = noise(300)
    table = feature_table(Span(Signals(Sensor()), length, hop), [f"{n}_acc_x" for n in EXACT], [recording])
    found, windows = full_windows(table, recording, length)
    assert found == pytest.approx(np.column_stack([exact(windows) for exact in EXACT.values()]))


@pytest.mark.parametrize("counts", [1, 400])
@pytest.mark.parametrize("length", [10, 50, 250])
def test_moments_are_as_precise_for_a_tremor_as_for_a_fall(counts, length):
    recording, span = noise(counts), Span(Signals(Sensor()), length, 5)
    moments = {str(order): standard_moment(span.samples(span["acc_x"]), order) for order in (3, 4)}
    found, windows = full_windows(measure(moments, [recording]), recording, length)
    varied = np.ptp(windows, axis=1) > 0
    found, windows = found[varied], windows[varied]
    assert found[:, 0] == pytest.approx(stats.skew(windows, axis=1), abs=0.02)
    assert found[:, 1] == pytest.approx(stats.kurtosis(windows, axis=1, fisher=False), rel=0.01)


def test_a_flat_window_has_no_kurtosis():
    assert not feature_table(Span(Signals(Sensor()), 20, 5), ["kurtosis_acc_x"], [noise(0)]).values.any()


def test_magnitude_and_jerk():
    recording = noise(300)
    axes = np.array(list(recording.channels.values()))
    found = feature_table(Span(Signals(Sensor()), 2), ["magnitude", "jerk"], [recording]).physical
    assert found[:, 0] == pytest.approx(np.linalg.norm(axes, axis=0), abs=1 / 256)
    assert found[1:, 1] == pytest.approx(np.abs(np.diff(axes)).sum(axis=0) * 25)


def test_statistics_run_on_every_board_in_32_bits():
    span = Span(Signals(Sensor()), 20, 10)
    for name in ["kurtosis_acc_x", "iqr_jerk", "median_jerk", "area_magnitude"]:
        span.signals.builder.output(name, build_feature(name, span))
    graph = span.signals.builder.finish()
    assert "int64_t" not in emit_library(graph).source
    assert_bit_exact(graph, boards=("host", *EMULATED))


def test_smoothness_and_log_intensity():
    x = np.rint(256 * (1 + 0.4 * np.sin(0.5 * np.arange(100)))) / 256
    channels = dict.fromkeys(("acc_x", "acc_y", "acc_z"), x)
    recording = hartrain.Recording(np.arange(100) / 25, channels, hartrain.Labels.constant("a", 100))
    found = (
        hartrain.WindowFeatures(["smoothness_acc_x", "log_intensity_acc_x"]).extract([recording])[0].iloc[-1]
    )
    smoothness = np.cov(x[50:], x[48:-2], bias=True)[0, 1] / x[50:].var()
    assert found.tolist() == pytest.approx([smoothness, np.log10(np.abs(np.diff(x[49:])).mean())], abs=0.01)
