import numpy as np

from codegen.operators._matrix import Matrix
from codegen.operators.columns import Columns, Join
from codegen.operators.convolution import Convolution, Pooling, Taps
from codegen.operators.recurrent import Recurrent
from codegen.ranges import INT16, Range
from tests.codegen.operators.case import SENSOR, Case


def matrix(rows, width, low=-32768, high=32767, shift=8, groups=1):
    rng = np.random.default_rng(rows * width)
    return Matrix(
        weights=rng.integers(-127, 128, (rows, width)).tolist(),
        biases=rng.integers(-5000, 5000, rows).tolist(),
        multipliers=rng.integers(1, 256, rows).tolist(),
        pre_shift=5,
        shift=shift,
        low=low,
        high=high,
        groups=groups,
    )


def recent(count, *channels):
    builder = channels[0].builder
    return builder.apply(Columns(count=count), builder.pack(channels))


def convolutions(*channels):
    def layer(weights, **taps):
        return x.builder.apply(Convolution(channels=3, taps=Taps(**taps), matrix=weights), x)

    x = recent(9, *channels)
    return (
        layer(matrix(6, 21, 0, 255, 12), kernel=7, start=1),
        layer(matrix(4, 6), kernel=2, length=3, stride=3),
        layer(matrix(1, 9), kernel=3, length=4, stride=2, dilation=2, start=-1),
        layer(matrix(3, 5, groups=3), kernel=5, length=2, start=4),
    )


def grouped(*channels):
    def layer(weights):
        return x.builder.apply(Convolution(channels=4, taps=Taps(kernel=3), matrix=weights), x)

    x = recent(3, *channels)
    return layer(matrix(8, 6, groups=2)), layer(matrix(6, 6, -128, 127, groups=2))


def pools(a, b):
    x = recent(7, a, b)
    return tuple(
        x.builder.apply(Pooling(how=how, channels=2, taps=Taps(**taps)), x)
        for how in ("sum", "max")
        for taps in ({"kernel": 7}, {"kernel": 3, "length": 4, "stride": 2, "dilation": 2, "start": -2})
    )


def joins(a, b):
    builder, narrow = a.builder, recent(3, b)
    return (
        builder.apply(Join(widths=(2, 1, 2), count=3), recent(3, a, b), narrow + 1, builder.pack([a, b])),
        builder.apply(Join(widths=(3, 3)), narrow, narrow),
    )


def recurrent(cell, rows, **options):
    def build(a, b):
        inputs = matrix(9 if cell == "gru" else 12, 2, shift=6)
        op = Recurrent(cell=cell, input=inputs, state=matrix(rows, 3, shift=10), **options)
        return a.builder.apply(op, recent(4, a, b))

    return build


def stepped(a, b):
    return tuple(a.builder.apply(Columns(count=n, step=3), a.builder.pack([a, b])) for n in (3, 7))


CASES = [
    Case("columns that move in steps", [SENSOR] * 2, stepped),
    Case("convolution", [INT16.range] * 3, convolutions),
    Case("grouped convolution of bytes", [Range(3, 255)] * 4, grouped),
    Case("pooling", [INT16.range] * 2, pools),
    Case("join", [SENSOR, Range(0, 100)], joins),
    Case("gru", [SENSOR] * 2, recurrent("gru", 9, keep=2, reverse=True)),
    Case("gru that resets first", [SENSOR] * 2, recurrent("gru", 6, reset_state=matrix(3, 3), keep=4)),
    Case("lstm", [SENSOR] * 2, recurrent("lstm", 12)),
]
