"""The integer features against SciPy, PyWavelets and NumPy, to the errors that the docs state."""

import numpy as np
import pytest
import pywt
from scipy import signal, stats

from codegen.errors import InputError
from codegen.operators.logarithm import Log2
from codegen.operators.spectrum import FULL_SCALE, PowerSpectrum
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature
from hartrain.features.definitions.spectral import log_band_weights
from hartrain.features.domains import DOMAINS
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.features.table import feature_table
from tests.support import assert_bit_exact

LENGTH, RATE = 125, 25
NAMES = [name for names in DOMAINS.values() for name in names if name.endswith("acc_x")]


def measured(windows):
    x = windows.ravel()
    channels = {f"acc_{axis}": x for axis in "xyz"}
    recording = Recording(np.arange(len(x)) / RATE, channels, Labels.constant("", len(x)))
    table = feature_table(Span(Signals(Sensor()), LENGTH, LENGTH), NAMES, [recording])
    return {name.removesuffix("_acc_x"): column for name, column in zip(NAMES, table.physical.T, strict=True)}


@pytest.fixture(scope="module")
def windows():
    """Two tones and noise on gravity, from a tremor of three counts to a run."""
    random, time = np.random.default_rng(0), np.arange(LENGTH) / RATE
    first, second = np.sin(2 * np.pi * random.uniform(0.7, 9, (2, 60, 1)) * time)
    shapes = first + 0.6 * second + 0.2 * random.normal(size=first.shape)
    return np.rint(256 + np.geomspace(3, 300, 60)[:, None] * shapes) / 256


@pytest.fixture(scope="module")
def found(windows):
    return measured(windows)


@pytest.fixture(scope="module")
def spectra(windows):
    hz, density = signal.periodogram(windows, RATE, np.hamming(LENGTH), 128)
    density[:, [0, -1]] *= 2  # SciPy leaves these two bins undoubled
    return hz, density * hz[1]


@pytest.mark.parametrize("size", [4, 128, 2048])
def test_the_fft_is_within_four_counts(size):
    x = np.random.default_rng(size).integers(-FULL_SCALE, FULL_SCALE + 1, (30, size))
    x[0], x[1] = FULL_SCALE, FULL_SCALE * (-1) ** np.arange(size)
    power = PowerSpectrum(size=size).reference({}, x)
    assert np.abs(np.sqrt(power) - np.abs(np.fft.rfft(x)) / size).max() < 4


def test_the_logarithm_is_at_most_a_count_low():
    x = np.r_[1:70_000, np.random.default_rng(0).integers(1, 1 << 62, 10_000)]
    error = 256 * np.log2(x) - Log2().apply(x)
    assert error.min() > -1e-9 and error.max() < 1.03
    assert Log2().apply(1 << np.arange(63)).tolist() == list(range(0, 63 * 256, 256))


def test_spectral_shape(found, spectra):
    hz, power = spectra
    shares = power / power.sum(axis=1, keepdims=True)
    centroid = shares @ hz
    variance, third, fourth = ((shares * (hz - centroid[:, None]) ** n).sum(axis=1) for n in (2, 3, 4))
    expected = {
        "spectral_centroid": (centroid, 0.005),
        "spectral_spread": (np.sqrt(variance), 0.01),
        "spectral_slope": (np.polyfit(hz, shares.T, 1)[0], 1e-5),
        "spectral_decrease": (
            (power[:, 1:] - power[:, :1]) @ (1 / np.arange(1, 65)) / power[:, 1:].sum(1),
            0.005,
        ),
        "peak_frequency": (hz[power.argmax(axis=1)], 1e-9),
        "peak_share": (shares.max(axis=1), 0.001),
    }
    for number in range(1, 11):
        expected[f"band_{number}"] = shares[:, (number - 1) * 65 // 10 : number * 65 // 10].sum(axis=1), 0.001
    for name, (values, tolerance) in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=0, atol=tolerance, err_msg=name)
    np.testing.assert_allclose(found["spectral_skewness"], third / variance**1.5, rtol=0.01, atol=0.05)
    np.testing.assert_allclose(found["spectral_kurtosis"], fourth / variance**2, rtol=0.02, atol=0.05)
    for name, share in {
        "median_frequency": 0.5,
        "spectral_roll_off": 0.85,
        "maximum_frequency": 0.95,
    }.items():
        low, high = (hz[(shares.cumsum(axis=1) < share + slack).sum(axis=1)] for slack in (-0.001, 0.001))
        assert ((low <= found[name]) & (found[name] <= high)).all(), name


def test_log_bands_within_40_decibels_of_the_peak(found, spectra):
    power = spectra[1]
    for number in range(1, 41):
        weights = log_band_weights(number, 65)
        is_clear = power @ weights / weights.sum() > 1e-4 * power.max(axis=1)
        is_clear &= power @ weights > 1e-4 / 256**2
        error = np.abs(found[f"log_band_{number}"] - np.log10(power @ weights))[is_clear]
        assert len(error) > 40 and error.max() < 0.15 and np.median(error) < 0.01, number


def test_wavelet_levels(found, windows):
    approximation = windows - windows.mean(axis=1, keepdims=True)
    for level in range(1, 5):
        inside = slice(1, approximation.shape[1] // 2)  # the coefficients that need no padding
        approximation, detail = (part[:, inside] / np.sqrt(2) for part in pywt.dwt(approximation, "db2"))
        for name, part in (("approximation", approximation), ("detail", detail)):
            rms = np.sqrt((part**2).mean(axis=1))
            np.testing.assert_allclose(found[f"wavelet_{name}_{level}"], rms, rtol=0, atol=0.0005)


def test_temporal_features(found, windows):
    centred = windows - windows.mean(axis=1, keepdims=True)
    energy, seconds = (centred**2).sum(axis=1), (np.arange(LENGTH) - 62) / RATE
    expected = {
        "median_deviation": (stats.median_abs_deviation(windows, axis=1), 1e-9),
        "crossing_rate": (np.diff(centred > 0).mean(axis=1) * RATE, 1e-9),
        "autocorrelation": ((centred[:, 1:] * centred[:, :-1]).sum(axis=1) / energy, 0.002),
        "temporal_centroid": (centred**2 @ seconds / energy, 0.01),
        "log_deviation": (np.log10(np.hypot(windows.std(axis=1), 1 / 256)), 0.001),
    }
    for name, (values, tolerance) in expected.items():
        np.testing.assert_allclose(found[name], values, rtol=0, atol=tolerance, err_msg=name)


def test_the_fundamental_is_below_a_stronger_harmonic_and_a_flat_window_has_no_power():
    phase = 2 * np.pi * 10 / 128 * np.arange(LENGTH)
    found = measured(np.array([0.3 * np.sin(phase) + 0.4 * np.sin(2 * phase), np.ones(LENGTH)]))
    assert found["fundamental_frequency"][0] == 10 / 128 * RATE == found["peak_frequency"][0] / 2
    assert found["spectral_centroid"][1] == found["spectral_kurtosis"][1] == found["band_1"][1] == 0
    assert found["log_band_20"][1] == pytest.approx(np.log10(1e-4 / 256**2), abs=0.002)


def test_all_compile_and_share_one_fft():
    span = Span(Signals(Sensor()), 50, 25)
    for name in NAMES:
        if "log_band" not in name or "_1_" in name or "_40_" in name:
            span.signals.builder.output(name, build_feature(name, span))
    graph = span.signals.builder.finish()
    assert sum(node.op.kind == "power_spectrum" for node in graph.nodes) == 1
    assert_bit_exact(graph)


@pytest.mark.parametrize("sensor", [Sensor(), Sensor(counts_per_g=16384, range_g=16)])
@pytest.mark.parametrize("length", [2, 46, 2048])
def test_any_window_and_sensor_stay_in_64_bits(sensor, length):
    span = Span(Signals(sensor), length, length)
    for name in (*DOMAINS["spectral"], *DOMAINS["temporal"], *DOMAINS["wavelet"] * (length > 2)):
        if name.endswith("magnitude"):
            build_feature(name, span).range.require_64_bits()


@pytest.mark.parametrize(("name", "length"), [("wavelet_detail_4_acc_x", 45), ("band_1_acc_x", 2049)])
def test_a_window_that_cannot_serve_is_refused(name, length):
    with pytest.raises(InputError, match=f"not {length}"):
        build_feature(name, Span(Signals(Sensor()), length))
