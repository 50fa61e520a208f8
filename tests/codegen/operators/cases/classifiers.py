import numpy as np

from codegen.operators.dense import Dense
from codegen.operators.forest import Forest
from codegen.operators.kernel_machine import Group, PairVotes, PolynomialMachine, RbfMachine
from codegen.operators.neighbours import Neighbours
from codegen.ranges import INT16, Range
from tests.codegen.operators.case import SENSOR, Case

COORDINATE = Range(0, 32767)
ONE_GROUP = [Group(rows=4, decisions=(0,))]
THREE_CLASSES = [
    Group(rows=1, decisions=(0, 1)),
    Group(rows=2, decisions=(0, 2)),
    Group(rows=1, decisions=(1, 2)),
]
STUMPS = [[(0, -3), 0, (1, 100), 1, 2], [(1, 0), (0, 500), 2, 0, 1], [1], [(0, 0), 2, 0], [(1, -9), 0, 2]]


def numbers(low, high, *shape):
    return np.random.default_rng(0).integers(low, high, shape, endpoint=True).tolist()


def of_vector(*operators):
    return lambda *x: tuple(x[0].builder.apply(op, x[0].builder.pack(x)) for op in operators)


def rbf(support, groups, **precision):
    weights = numbers(-32767, 32767, 4, len(groups[0].decisions))
    return RbfMachine(
        support=support, weights=weights, groups=groups, offsets=[-70_000] * len(groups), **precision
    )


def polynomial(groups, **kernel):
    weights = numbers(-32767, 32767, 4, len(groups[0].decisions))
    support = numbers(-32767, 32767, 4, 3)
    return PolynomialMachine(
        support=support, weights=weights, groups=groups, offsets=[1 << 40] * len(groups), **kernel
    )


def long_rbf(x):
    return x.builder.apply(rbf(numbers(0, 255, 4, 35), ONE_GROUP, step_bits=16, decay_bits=3), x.window(35))


def neighbours(count, by_distance):
    examples = [[0, 0, 0], [0, 0, 0], [32767, 0, 32767], [9000, 9000, 9000], [32767] * 3]
    return Neighbours(
        examples=examples, labels=[2, 1, 0, 1, 2], classes=3, count=count, by_distance=by_distance
    )


CASES = [
    Case(
        "dense at the limit of 32 bits",
        [INT16.range] * 3,
        of_vector(
            Dense(weights=[[32767, -32767, 1], [5, 0, -7]], offsets=[-100, 1 << 30]),
            Dense(weights=[[-20000, 3, 20000]], offsets=[77], shift=13, low=0, high=32767),
        ),
    ),
    Case(
        "dense of bytes",
        [Range(0, 255)] * 2,
        of_vector(
            Dense(weights=numbers(-9, 9, 3, 2), offsets=[1, 2, 3]),
            Dense(weights=[[-127, 127]], offsets=[-5]),
            Dense(weights=[[128, -128]], offsets=[0]),
        ),
    ),
    Case(
        "rbf at the limit of 32 bits",
        [COORDINATE] * 4,
        of_vector(
            rbf([[0] * 4, [32767] * 4, [0, 32767, 0, 32767], [99] * 4], ONE_GROUP, step_bits=22, decay_bits=6)
        ),
    ),
    Case(
        "rbf of three classes",
        [Range(0, 700)] * 3,
        of_vector(rbf(numbers(0, 700, 4, 3), THREE_CLASSES, step_bits=12, decay_bits=3)),
    ),
    Case(
        "rbf of one feature",
        [Range(0, 30)],
        of_vector(rbf(numbers(0, 30, 4, 1), ONE_GROUP, step_bits=1, decay_bits=1)),
    ),
    Case("rbf of a long vector", [Range(0, 255)], long_rbf),
    Case(
        "polynomial",
        [SENSOR] * 3,
        of_vector(
            polynomial(THREE_CLASSES, degree=3, constant=1 << 20, base_bits=24),
            polynomial(ONE_GROUP, degree=1, constant=-5, base_bits=30),
        ),
    ),
    Case("pair votes", [Range(-1, 1)] * 6, of_vector(PairVotes(classes=4))),
    Case(
        "neighbours",
        [COORDINATE] * 3,
        of_vector(neighbours(1, False), neighbours(4, False), neighbours(3, True)),
    ),
    Case(
        "trees",
        [SENSOR] * 2,
        of_vector(
            Forest(trees=STUMPS, votes=np.eye(3, dtype=int).tolist()),
            Forest(trees=STUMPS, votes=[[200, 55, 0], [0, 255, 0], [100, 0, 155]]),
            Forest(trees=STUMPS[:1], votes=[[1, 2], [3, 3], [0, 9]]),
            Forest(trees=STUMPS[:2], votes=[[20000, 1], [1, 20000], [9, 9]]),
        ),
    ),
    Case(
        "compact trees",
        [SENSOR] * 2,
        of_vector(
            Forest(trees=STUMPS, votes=np.eye(3, dtype=int).tolist(), compact=True),
            Forest(trees=STUMPS, votes=[[200, 55, 0], [0, 255, 0], [100, 0, 155]], compact=True),
            Forest(trees=STUMPS[:1], votes=[[1, 2], [3, 3], [0, 9]], compact=True),
        ),
    ),
]
