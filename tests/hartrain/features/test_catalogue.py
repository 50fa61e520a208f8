"""Every published feature against a float definition, written from the formula."""

import itertools
import json

import numpy as np
import pandas as pd
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import stats

from codegen.emitter import emit_library
from codegen.verification import measure
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.cost import feature_cost
from hartrain.features.domains import DOMAINS
from hartrain.features.groups import GROUPS, expanded
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.features.table import feature_table
from tests.support import EMULATED, assert_bit_exact, require_tools

RATE_HZ, COUNT_G = 25, 1 / 256
NAMES = [name for names in GROUPS.values() for name in names]


def moving(size_g):
    random, time = np.random.default_rng(1), np.arange(300) / RATE_HZ
    swing = np.sin(2 * np.pi * 2.3 * time + np.arange(3)[:, None]) + random.laplace(0, 0.4, (3, 300))
    counts = np.rint((size_g * swing + [[0.1], [-0.7], [0.7]]) / COUNT_G).clip(-1024, 1023)
    channels = dict(zip(("acc_x", "acc_y", "acc_z"), counts * COUNT_G, strict=True))
    return Recording(time, channels, Labels.constant("", 300))


def slope(window):
    return np.polyfit(np.arange(len(window)), window, 1)[0]


def peak_interval(w):
    high = (w.min() + w.max()) / 2
    peaks = [i for i in range(1, len(w) - 1) if w[i - 1] < w[i] >= w[i + 1] and w[i] > high]
    return np.diff(peaks).mean() / RATE_HZ if len(peaks) > 1 else 0


def definitions(now, before):
    """`now` has each signal's window, and `before` the same a sample earlier."""
    length, found = len(now["acc_x"]), {name: window[-1] for name, window in now.items()}
    acc, gravity, body = (
        np.array([now[f"{kind}_{a}"] for a in "xyz"]) for kind in ("acc", "gravity", "body")
    )
    for name, w in now.items():
        varies, half = np.ptp(w) > 0, length // 2
        found |= {
            f"mean_{name}": w.mean(),
            f"deviation_{name}": w.std(),
            f"skewness_{name}": stats.skew(w) if varies else 0,
            f"kurtosis_{name}": stats.kurtosis(w, fisher=False) if varies else 0,
            f"intensity_{name}": np.abs(w - before[name]).mean(),
            f"rms_{name}": np.sqrt(np.mean(w**2)),
            f"absolute_deviation_{name}": np.abs(w - w.mean()).mean(),
            f"energy_{name}": np.mean(np.abs(np.fft.fft(w)) ** 2),
            f"peak_interval_{name}": peak_interval(w),
            f"delta_{name}": slope(w),
            f"shifted_delta_0_{name}": slope(w[-half:]),
            f"shifted_delta_1_{name}": slope(w[: length - (length - half) // 2][-half:]),
            f"shifted_delta_2_{name}": slope(w[:half]),
        }
        # A sample on an edge belongs above it, whatever the rounding of floats.
        relative = np.histogram(((w - w.min()) / (np.ptp(w) or 1) + 1e-9).clip(0, 1), 10, (0, 1))[0]
        absolute = np.histogram((w + 1e-9).clip(-2, 2), 10, (-2, 2))[0]
        for kind, counts in (("relative", relative), ("absolute", absolute)):
            found |= {f"{kind}_bin_{n}_{name}": count / length for n, count in enumerate(counts, 1)}
    for a, b in itertools.combinations("xyz", 2):
        x, y = now[f"acc_{a}"], now[f"acc_{b}"]
        found[f"correlation_{a}{b}"] = np.corrcoef(x, y)[0, 1] if np.ptp(x) and np.ptp(y) else 0
        found[f"tilt_{a}{b}"] = np.mean(np.abs(x) + np.abs(y))
    return found | {
        "intensity": sum(found[f"intensity_acc_{axis}"] for axis in "xyz"),
        "sma": np.abs(body).sum(axis=0).mean(),
        "body_sum": np.abs(body[:, -1]).sum(),
        "movement": np.ptp(body, axis=1).sum(),
        "vibration": np.abs((acc**2 - gravity**2).sum(axis=0)).mean(),
        "energy": np.mean([found[f"energy_body_{axis}"] for axis in "xyz"]),
    }


def tolerance(name, scale):
    if name.startswith(("deviation", "rms", "peak_interval")):
        return {"abs": scale}  # rounded down to a count
    if name.startswith(("skewness", "kurtosis")):
        return {"abs": 0.02, "rel": 0.01}
    return {"abs": 0.01 if name.startswith("correlation") else 1e-9}


@pytest.mark.parametrize(
    ("length", "hop", "size_g"), [(10, 1, 0.5), (30, 10, 1.5), (31, 4, 0.006), (250, 25, 0.5), (12, 1, 0)]
)
def test_each_feature_equals_its_definition(length, hop, size_g):
    recording = moving(size_g)
    signals = feature_table(Span(Signals(Sensor()), 2), GROUPS["signal"], [recording])
    windows = dict(zip(signals.names, sliding_window_view(signals.physical.T, length, axis=1), strict=True))
    table = feature_table(Span(Signals(Sensor()), length, hop), NAMES, [recording])
    rows = np.flatnonzero(table.sample >= length)[-12:]
    expected = [
        definitions(*({name: w[start] for name, w in windows.items()} for start in (end + 1, end)))
        for end in table.sample[rows] - length
    ]
    assert expected
    for name, found, scale in zip(NAMES, table.physical[rows].T, table.scales, strict=True):
        assert found == pytest.approx([row[name] for row in expected], **tolerance(name, scale)), name


def graph_of(names, sensor, length, hop):
    span = Span(Signals(sensor), length, hop)
    for name in names:
        span.signals.builder.output(f"is_{name}", build_feature(name, span))
    return span.signals.builder.finish()


def test_the_whole_catalogue_compiles_to_the_same_integers():
    inputs = {name: np.rint(values / COUNT_G) for name, values in moving(1).channels.items()}
    assert_bit_exact(graph_of(NAMES, Sensor(), 10, 1), inputs)


def test_each_kind_is_the_same_on_small_boards():
    kinds = [name for name in NAMES if not name.endswith(("_y", "_z", "z")) and "bin" not in name]
    bins = [f"{kind}_bin_{n}_acc_x" for kind in ("relative", "absolute") for n in (1, 6, 10)]
    assert_bit_exact(graph_of([*kinds, *bins], Sensor(), 10, 2), boards=EMULATED)


@pytest.mark.parametrize("length", [2, 3, 5, 500])
def test_nothing_overflows_on_a_fine_sensor(length):
    graph = graph_of(NAMES, Sensor(counts_per_g=16384, range_g=2), length, 1)
    assert len(graph.outputs) == len(NAMES)


def test_groups_expand_to_their_features():
    assert expanded(["T7", "sma", "T4"]) == ["correlation_xy", "correlation_xz", "correlation_yz", "sma"]


def test_a_domain_is_a_group_but_not_one_of_the_default_ones(cli):
    listed = json.loads(cli("features", "temporal", "--window", 2, "--json").stdout)["features"]
    assert [each["name"] for each in listed] == list(DOMAINS["temporal"])
    assert "spectral_centroid_acc_x" in set(expanded(["spectral"])) - set(expanded([]))


@pytest.mark.parametrize("name", ["median_acc_x", "log_band_3_acc_x", "wavelet_detail_2_acc_x"])
def test_the_estimated_cost_is_near_the_measured_one(name):
    require_tools("arm-none-eabi-gcc", "qemu-system-arm")
    span = Span(Signals(Sensor()), 64, 16)
    estimate = feature_cost(span, [name])
    span.signals.builder.output("feature", build_feature(name, span).hold(0))
    measured = measure(emit_library(span.signals.builder.finish()), "cortex-m4")
    assert estimate.instructions == pytest.approx(measured.mean, rel=0.5)


def test_the_listing_has_units_and_costs(cli):
    listed = {each["name"]: each for each in json.loads(cli("features", "--json").stdout)["features"]}
    assert list(listed) == NAMES
    assert [listed[name]["unit"] for name in ("sma", "energy", "correlation_xy")] == ["g", "g^2", ""]
    assert (
        listed["acc_x"]["instructions"]
        < listed["sma"]["instructions"]
        < listed["kurtosis_acc_x"]["instructions"]
    )


def test_the_export_is_what_training_sees(cli, data, recordings, tmp_path):
    cli("features", "sma", "T7", "--data", data, "-o", tmp_path / "t.csv", "--window", 2, "--hop", 1)
    written = pd.read_csv(tmp_path / "t.csv")
    table = feature_table(Span(Signals(Sensor()), 50, 25), ["sma", "correlation_xy"], recordings)
    assert written[["sma (g)", "correlation_xy"]].to_numpy() == pytest.approx(table.physical, abs=1e-6)
    assert list(written.subject) == list(table.subjects)
    assert set(written.origin) == {"simulated"} and {"sit", "walk"} <= set(written.label)
