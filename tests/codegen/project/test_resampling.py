import numpy as np
import pytest

from codegen.project.resampling import TAP_BITS, filter_taps

RATES = [(52, 25), (26, 12.5), (104, 50), (119, 25), (119, 1), (50, 25), (52, 16), (208, 100), (416, 123.456)]


@pytest.mark.parametrize(("chip_hz", "model_hz"), [*RATES, (833, 833), (952, 500)])
def test_every_phase_is_flat_in_the_band_and_stops_what_would_alias_into_it(chip_hz, model_hz):
    taps = np.array(filter_taps(round(1000 * chip_hz), round(1000 * model_hz)))
    assert set(taps.sum(axis=1)) == {1 << TAP_BITS}
    assert np.abs(taps).sum(axis=1).max() < 1 << 16, "motion.c sums 16-bit counts in 32 bits"

    hertz = np.linspace(0, chip_hz / 2, 2000)
    gains = np.abs(taps @ np.exp(-2j * np.pi * np.outer(np.arange(taps.shape[1]), hertz / chip_hz)))
    gains /= 1 << TAP_BITS
    assert np.abs(gains[:, hertz <= 0.35 * model_hz] - 1).max() < 0.01
    assert gains[:, hertz >= 0.55 * model_hz].max(initial=0) < 10 ** (-45 / 20)
