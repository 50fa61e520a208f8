import numpy as np
import pytest

from codegen.builder import Builder
from codegen.ir.reference import Reference
from codegen.ranges import Range
from hartrain.features.curves import altitude, atan2, cosine, sine, tabulated, wrapped


def evaluate(function, *columns, scale=1.0):
    builder = Builder(50)
    inputs = {f"x{index}": np.asarray(column) for index, column in enumerate(columns)}
    result = function(*(builder.input(name, Range.spanning(x), scale) for name, x in inputs.items()))
    builder.output("y", result)
    return Reference(builder.finish()).run(inputs)["y"] * result.scale


@pytest.mark.parametrize("radius", [5, 1000, 70_000, 2**31, 2**62])
def test_atan2_is_accurate_at_any_size(radius):
    y, x = np.random.default_rng(0).integers(-radius, radius, (2, 20_000))
    assert np.abs(evaluate(atan2, y, x) - np.degrees(np.arctan2(y, x))).max() < 0.015


def test_atan2_is_exact_on_axes_and_diagonals():
    y, x = [0, 0, 7, 7, 7, 0, -7, -7, -7], [0, 7, 7, 0, -7, -7, -7, 0, 7]
    assert evaluate(atan2, y, x).tolist() == [0, 0, 45, 90, 135, 180, -135, -90, -45]


@pytest.mark.parametrize("per_degree", [1, 64, 100])
def test_sine_and_cosine(per_degree):
    counts = np.arange(-180 * per_degree, 360 * per_degree + 1)
    radians = np.radians(counts / per_degree)
    assert np.abs(evaluate(sine, counts, scale=1 / per_degree) - np.sin(radians)).max() < 3e-4
    assert np.abs(evaluate(cosine, counts, scale=1 / per_degree) - np.cos(radians)).max() < 3e-4


def test_wrapping_takes_the_short_way_round():
    assert evaluate(wrapped, [-540, -181, -180, 0, 180, 181, 350]).tolist() == [
        -180,
        179,
        -180,
        0,
        180,
        -179,
        -10,
    ]


def test_altitude_follows_the_standard_atmosphere():
    pascals = [30_000, 54_020, 89_875, 101_325, 110_000]
    assert evaluate(altitude, pascals, scale=0.01)[1:4] == pytest.approx([5000, 1000, 0], abs=0.6)


def test_a_flight_of_stairs_has_its_height_at_any_altitude():
    pascals = np.arange(30_000, 110_001, 25)
    exact = 44330.77 * (1 - (pascals / 101_325) ** 0.190263)
    assert np.diff(evaluate(altitude, pascals, scale=0.01)) == pytest.approx(np.diff(exact), rel=0.015)


def test_a_straight_line_is_tabulated_exactly():
    counts = np.arange(-300, 1000)
    assert (evaluate(lambda x: tabulated(x, lambda v: 3 * v - 7, 1, 0.1), counts) == 3 * counts - 7).all()
