import numpy as np
import pytest
from scipy.optimize import least_squares, lsq_linear

from codegen.builder import Builder
from codegen.errors import GraphError
from codegen.ir.reference import Reference
from codegen.operators.step_fit import FULL_STEP, StepFit
from codegen.ranges import Range
from hartrain.devices.trunk.height_fit import fit_height, half_sine, step_shapes

POINTS, PERIOD_S, POINT, MAX_DRIFT = 22, 0.8, 15, 0.01
TIME = np.arange(POINTS) * PERIOD_S


def fitted(windows):
    """The rise, speed and misfit of each window of metres."""
    builder = Builder(1 / PERIOD_S)
    height = builder.input("height", Range(-100_000, 900_000), 0.01, "m")
    fit = fit_height(height.window(POINTS).when(builder.every(POINTS)), POINT, PERIOD_S, MAX_DRIFT)
    graph, nodes = builder.probe([fit.rise, fit.speed, fit.misfit])
    fired = Reference(graph).trace({"height": np.rint(np.ravel(windows) * 100)}, nodes)
    return [fired[node].values * signal.scale for node, signal in zip(nodes, vars(fit).values(), strict=True)]


def climbs(count):
    rng = np.random.default_rng(1)
    for _ in range(count):
        size, middle, duration = (
            rng.choice([-1, 1]) * rng.uniform(1.5, 6),
            rng.uniform(7, 11),
            rng.uniform(5, 12),
        )
        drift = rng.uniform(-MAX_DRIFT, MAX_DRIFT)
        noise = rng.normal(0, 0.1, POINTS)
        yield (
            (size, middle, duration, drift),
            (350 + size * half_sine(TIME, middle, duration) + drift * TIME + noise).round(2),
        )


def test_it_is_scipys_bounded_least_squares_on_the_same_shapes():
    windows = np.array([window for _, window in climbs(6)])
    shapes = np.rint(step_shapes(POINTS) * FULL_STEP) / FULL_STEP
    bounds = [-np.inf, -MAX_DRIFT, -np.inf], [np.inf, MAX_DRIFT, np.inf]
    for window, rise, _, misfit in zip(windows, *fitted(windows), strict=True):
        designs = (np.column_stack([shape, TIME, np.ones(POINTS)]) for shape in shapes)
        best = min(
            (lsq_linear(design, window, bounds, "bvls") for design in designs), key=lambda fit: fit.cost
        )
        assert rise == pytest.approx(best.x[0], abs=0.015)
        assert misfit == pytest.approx(np.sqrt(2 * best.cost / POINTS), abs=0.011)


def test_it_is_near_scipys_trust_region_fit_of_any_half_sine():
    truths, windows = zip(*climbs(30), strict=True)
    bounds = [-20, 0, 1, -MAX_DRIFT, -np.inf], [20, 17, 32, MAX_DRIFT, np.inf]
    rise_errors = []
    for truth, window, rise, speed, misfit in zip(truths, windows, *fitted(windows), strict=True):

        def errors(p, window=window):
            return p[0] * half_sine(TIME, p[1], p[2]) + p[3] * TIME + p[4] - window

        best = least_squares(errors, [*truth, 350], bounds=bounds, method="trf")
        size, middle, duration, *_ = best.x
        assert misfit == pytest.approx(np.sqrt(np.mean(best.fun**2)), abs=0.05 * abs(size))
        step = size * half_sine(TIME, middle, duration)
        rise_errors.append(abs(rise / (step[-1] - step[0]) - 1))
        assert speed == pytest.approx(np.gradient(step, TIME)[POINT], abs=0.05 * abs(size))
    # Rise trades against drift, which may be 0.17 m either way, so it is less sure than the curve.
    assert np.median(rise_errors) < 0.05
    assert max(rise_errors) < 0.2


def test_weather_is_drift_and_a_steady_climb_is_not():
    rise, speed, _ = fitted([100 + 0.008 * TIME, 100 - 0.2 * TIME])
    assert abs(rise[0]) <= 0.02
    assert speed[1] == pytest.approx(-0.2, abs=0.03)


@pytest.mark.parametrize(
    ("shape", "limit", "message"),
    [((0, 1, 2, 3), 9, "straight line"), ((0, 0, 9, 9, 9), 9, "4 elements"), ((0, 0, 9, 9), 9000, "larger")],
)
def test_the_operator_refuses_what_it_cannot_fit(shape, limit, message):
    builder = Builder(1)
    with pytest.raises(GraphError, match=message):
        builder.apply(StepFit(shapes=[shape], max_drift=0), builder.input("y", Range(0, limit)).window(4))
