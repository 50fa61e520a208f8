import numpy as np

from codegen.operators.hmm_filter import HmmFilter
from codegen.operators.logarithm import Log2
from codegen.operators.partial_sums import PartialSums
from codegen.operators.spectrum import FULL_SCALE, PowerSpectrum
from codegen.operators.wavelet import WaveletStep
from codegen.ranges import INT16, Range
from tests.codegen.operators.case import SENSOR, Case


def applied(op, x):
    return x.builder.apply(op, x)


def smoothed(label, lag, step):
    """A large step between the costs makes ties, and reaches their limit."""
    costs = (np.random.default_rng(lag).integers(0, 255 // step + 1, (2, 4, 4)) * step).tolist()
    return applied(HmmFilter(transitions=costs[0], emissions=costs[1], lag=lag), label)


CASES = [
    Case(
        "power spectrum",
        [Range(-FULL_SCALE, FULL_SCALE), Range(0, 3)],
        lambda x, y: (
            applied(PowerSpectrum(size=32), x.window(27)),
            applied(PowerSpectrum(size=4), x.window(4)),
            applied(PowerSpectrum(size=8), y.window(8)),
        ),
    ),
    Case(
        "logarithm",
        [Range(1, 200), Range(1, (1 << 31) - 1)],
        lambda x, y: (applied(Log2(), x), applied(Log2(), y * 2), applied(Log2(), y * y)),
    ),
    Case(
        "wavelet step",
        [INT16.range, SENSOR],
        lambda x, y: (
            applied(WaveletStep(taps=(15826, 27411, 7345, -4240), shift=15), x.window(11)),
            applied(WaveletStep(taps=(1, -1), shift=0), y.window(2)),
        ),
    ),
    Case(
        "partial sums",
        [SENSOR, Range(200, 255)],
        lambda x, y: (applied(PartialSums(), x.window(40)), applied(PartialSums(), y.window(3))),
    ),
    Case(
        "hidden Markov filter",
        [Range(0, 3)],
        lambda x: tuple(smoothed(x, lag, step) for lag, step in ((0, 1), (1, 85), (2, 255), (7, 5))),
    ),
]
