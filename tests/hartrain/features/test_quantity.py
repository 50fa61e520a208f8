"""What a user's own feature computes, against the same arithmetic in floats."""

import numpy as np
import pytest

import hartrain
from codegen.errors import InputError
from hartrain.features.quantity import _warn_once

pytestmark = pytest.mark.usefixtures("clean_catalogue")

X = np.rint(256 * (0.5 + 0.9 * np.sin(0.7 * np.arange(100)))) / 256
Z = np.rint(256 * (0.9 + 0.05 * np.cos(0.3 * np.arange(100)))) / 256
RECORDING = hartrain.Recording(
    np.arange(100) / 25, {"acc_x": X, "acc_y": 0 * X, "acc_z": Z}, hartrain.Labels.constant("a", 100)
)
x, z = X[-50:], Z[-50:]


def computed(function):
    _warn_once.cache_clear()
    hartrain.feature("own")(lambda s: function(s, s["acc_x"], s["acc_z"]))
    return hartrain.WindowFeatures(["own"]).extract([RECORDING])[0]["own"].iloc[-1]


@pytest.mark.parametrize(
    ("function", "right"),
    [
        (lambda s, x, z: s.mean(x).divided_by(s.mean(z).clamp(low=1)), x.mean() / z.mean()),
        (lambda s, x, z: s.greatest(x).divided_by(s.mean(abs(x)).clamp(low=1)), x.max() / abs(x).mean()),
        (lambda s, x, z: s.variance(z) / s.variance(x).clamp(low=1), z.var() / x.var()),
        (lambda s, x, z: s.variance(x / z.clamp(low=0.5)), (x / z).var()),
        (lambda s, x, z: s.mean(x / z.maximum(1) > 1), np.mean(x / z > 1)),
        (lambda s, x, z: 2.5 / s.mean(z).clamp(low=1), 2.5 / z.mean()),
        (lambda s, x, z: s.sum(x > 1.0).divided_by(s.length), np.mean(x > 1)),
        (lambda s, x, z: s.sum(x > 1.0).sqrt(), np.sqrt(np.sum(x > 1))),
        (lambda s, x, z: s.greatest(x).divided_by(100), x.max() / 100),
        (lambda s, x, z: s.mean((z <= 0.9) & (x >= -0.1)), np.mean((z <= 0.9) & (x >= -0.1))),
        (lambda s, x, z: s.mean(abs(z - 0.9)), abs(z - 0.9).mean()),
        (lambda s, x, z: s.mean(1.0 - x) * -0.3, -0.3 * (1 - x).mean()),
        (lambda s, x, z: s.mean(x.clamp(-0.1, 1.0)), x.clip(-0.1, 1).mean()),
        (lambda s, x, z: s.greatest(x) - s.mean(x), x.max() - x.mean()),
        (lambda s, x, z: s.mean((x > 0).select(0.25, x)), np.where(x > 0, 0.25, x).mean()),
        (lambda s, x, z: s.mean((x > 0).select(0.25, 2)), np.where(x > 0, 0.25, 2).mean()),
        (lambda s, x, z: s.mean(x**2) ** 0.5, np.sqrt(np.mean(x**2))),
        (lambda s, x, z: s.mean(x) / s.mean(z), x.mean() / z.mean()),
        (lambda s, x, z: s.mean(z) / s.least(x), z.mean() / x.min()),
        (lambda s, x, z: (16 * s.mean(x)).divided_by(s.mean(z).clamp(low=1)), 16 * x.mean() / z.mean()),
        (lambda s, x, z: s.mean(s.signals.axes("acc")[0] > 1.0), np.mean(x > 1)),
        (lambda s, x, z: s.mean(x) / (s.mean(abs(z)) + 1), x.mean() / z.mean()),
        # Counts, as features were always written.
        (lambda s, x, z: s.mean(x > -2 * x.counts(0.004)), np.mean(x > -2 / 256)),
        (
            lambda s, x, z: (s.mean(x) * 1000).divided_by(s.mean(z).clamp(low=1)).with_scale(0.001),
            x.mean() / z.mean(),
        ),
    ],
)
def test_a_feature_means_what_it_says(function, right, caplog):
    assert computed(function) == pytest.approx(right, rel=0.004)
    assert not caplog.text


def test_a_bare_integer_stays_counts_and_says_so(caplog):
    assert computed(lambda s, x, z: s.mean(x > 128)) == pytest.approx(np.mean(x > 0.5))
    assert "test_quantity.py: line" in caplog.text and "128 is taken as counts" in caplog.text


@pytest.mark.parametrize("guard", [lambda x: x.clamp(low=1), lambda x: x.maximum(1), lambda x: abs(x) + 1])
def test_a_bare_one_that_guards_no_divisor_is_reported(guard, caplog):
    computed(lambda s, x, z: s.mean(guard(x)))
    assert "test_quantity.py: line" in caplog.text and "1 is taken as one count" in caplog.text


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda s, x, z: s.mean(s["magnitude"] - 1), "write 1.0 for 1 g"),
        (lambda s, x, z: s.mean(x) < -2, "could be a value or a number of counts"),
        (lambda s, x, z: s.mean(x.clamp(-1, 1)), "could be a value or a number of counts"),
        (lambda s, x, z: s.mean(x) + s.variance(x), r"in g and the other in g\^2"),
    ],
)
def test_what_could_mean_two_things_is_refused(function, message):
    with pytest.raises(InputError, match=message):
        computed(function)


def test_a_constant_feature_is_reported(caplog):
    assert computed(lambda s, x, z: s.mean(x > 3.0)) == 0
    assert "constant over the data, and so of no use to a model: own" in caplog.text


def test_an_export_reports_only_what_is_constant_over_all_recordings(cli, data, tmp_path):
    names = "absolute_bin_1_acc_z", "mean_acc_x"
    result = cli("features", *names, "--data", data / "s01", "-o", tmp_path / "table.csv")
    assert result.stderr.count("constant over the data") == 1 and "mean_acc_x" not in result.stderr
