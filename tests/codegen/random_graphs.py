"""Seeded graphs of any shape, with every operator, nested gates, calibration, stages and awkward names.

A new operator joins them through its conformance `Case`. To vary its parameters too, add a function to
random_operators.py.
"""

import random
from contextlib import suppress

import numpy as np

from codegen.builder import Builder
from codegen.errors import GraphError
from codegen.ir.graph import encloses
from codegen.ir.passes import optimise
from codegen.ir.reference import Reference
from codegen.operators.history import History
from codegen.ranges import Range
from tests.codegen.operators.catalogue import CASES
from tests.codegen.random_operators import OPERATORS

BOARDS = ("host", "cortex-m4", "cortex-m0", "atmega2560")
# What templates, helpers, stages and the C library call things.
_NAMES = """
    pattern owner x y i k state in out result sample start started slot filter sum values count first rule
    matches calibration model_step min_u8 abs memcpy int size_t gravity_x gravity_y a_2 a é */ 7
"""
NAMES = _NAMES.split()

# Around each point where a C type, or a promotion, changes.
EDGES = sorted(
    {sign * (2**bits + step) for bits in (0, 7, 8, 15, 16, 31, 32) for step in (-1, 0) for sign in (1, -1)}
)

STEPS = [
    lambda a, b, n: a + b,
    lambda a, b, n: a - b,
    lambda a, b, n: a * b,
    lambda a, b, n: a + n,
    lambda a, b, n: n - a,
    lambda a, b, n: a * n,
    lambda a, b, n: abs(a),
    lambda a, b, n: a >> n % 35,
    lambda a, b, n: a.divided_by(abs(b) + 1),
    lambda a, b, n: a.divided_by(n),
    lambda a, b, n: a.remainder(-abs(b) - 1),
    lambda a, b, n: abs(a).sqrt(),
    lambda a, b, n: a.minimum(b),
    lambda a, b, n: a.maximum(n),
    lambda a, b, n: a.clamp(min(n, 3), max(n, 3)),
    lambda a, b, n: a < b,
    lambda a, b, n: a.equals(n),
    lambda a, b, n: a & b,
    lambda a, b, n: ~a | b,
    lambda a, b, n: a.select(b, n),
    lambda a, b, n: a.clamp(0, 2).lookup([n, 1, -n]),
    lambda a, b, n: a.previous(),
    lambda a, b, n: a.delayed(n % 5),
    lambda a, b, n: a.window(3),
    lambda a, b, n: a.window(3) * b.window(3),
    lambda a, b, n: a.builder.pack([a, b, a]),
    lambda a, b, n: (a if a.length else a.window(3)).reduce(("sum", "min", "max")[n % 3]),
    lambda a, b, n: (a if a.length else a.window(3)).arg_max(),
    lambda a, b, n: a[b.clamp(0, 2)],
    lambda a, b, n: a.block("sum", 4),
    lambda a, b, n: a.accumulate(Range(min(n, 0), max(n, 9)), restart=b > 5),
    lambda a, b, n: a.running("max", b),
    lambda a, b, n: a.when(b > 0) + 1,
    lambda a, b, n: a.when(a.builder.every(3, a)) - 1,
    lambda a, b, n: a.hold(n),
    lambda a, b, n: a.pulse(),
    lambda a, b, n: a.when(b > n).when(a.builder.every(2, a.when(b > n))).previous(),
    lambda a, b, n: a.when(b).previous().hold() + b,
    lambda a, b, n: a.when(a.builder.constant(1)) * 2,
    lambda a, b, n: (a < a).window(3) + b.window(3),
    lambda a, b, n: ((a > a.range.high).window(3) + b.window(3)).reduce("sum"),
    lambda a, b, n: a.window(7)[n % 3 :: 1 + n % 2][:3],
    lambda a, b, n: a.window(6)[n % 3 : 4 + n % 2].reduce(("sum", "min", "max")[n % 3]),
    lambda a, b, n: a.builder.apply(History(length=3), a),
    lambda a, b, n: a.block(("sum", "min", "max")[n % 3], 3).hold(),
    lambda a, b, n: a - a.previous(),
    lambda a, b, n: a.previous(initial=n),
    lambda a, b, n: (a > n).streak(abs(n)),
    lambda a, b, n: abs(a).accumulate(Range(0, abs(n)), restart=b.equals(0)),
    lambda a, b, n: (a > 0).select(b > 0, 0),
]


def random_graph(seed, small=False):
    """As it was built: no pass has run. A small one has one case or model operator, and not four."""
    return _Maker(seed).graph(small)


def assert_passes_keep_outputs(graph, inputs):
    found = Reference(optimise(graph)).run(inputs)
    for name, expected in Reference(graph).run(inputs).items():
        np.testing.assert_array_equal(found[name], expected, name)


class _Maker:
    def __init__(self, seed):
        rng = self.rng = random.Random(seed)
        self.seed, self.builder = seed, Builder(25)
        names, shared = rng.sample(NAMES, 5), Range.spanning(rng.sample(EDGES, 2))
        limits = [shared if seed % 2 else Range.spanning(rng.sample(EDGES, 2)) for _ in range(3)]
        self.axes = [self.builder.input(*pair) for pair in zip(names, limits, strict=False)]
        self.signals = list(self.axes)
        for name in names[3 : 3 + rng.randint(0, 2)]:
            room = Range.spanning(rng.sample(EDGES, 2))
            self.signals.append(self.builder.calibration(name, room, rng.randint(room.low, room.high)))
        self.unread = list(self.signals)

    def graph(self, small):
        rng, stages = self.rng, ["", *self.rng.sample(NAMES, self.rng.randint(0, 5))]
        # The cases take turns, so that a few seeds in a row hold them all.
        planned = [
            lambda turn=turn: self._case(CASES[(2 * self.seed + turn) % len(CASES)]) for turn in (0, 1)
        ]
        planned += [self._operator] * 2 + [self._repeat] * 2 + [self._step] * rng.randint(15, 50)
        if small:
            planned = [planned[rng.choice((0, 1, 2, 2))], *planned[5 : rng.randint(10, 22)]]
        rng.shuffle(planned)
        stage = ""
        for add in planned:
            stage = rng.choice(stages) if rng.random() < 0.2 else stage
            try:
                with self.builder.stage(stage):
                    self._keep(add())
            except GraphError:
                continue  # an overflow, unrelated clocks, or a vector where a scalar is needed
        for index, signal in enumerate(self.unread):
            self.builder.output(f"y{index}", signal)
        return self.builder._graph(self.builder._outputs)[0]

    def _keep(self, results):
        for result in results:
            if not result.range.is_point or self.rng.random() < 0.1:
                if self.rng.random() < 0.2:
                    result.with_scale(0.5, "g").named(
                        self.rng.choice(NAMES), self.rng.choice(("", "a */ note"))
                    )
                self.signals.append(result.with_scale(1))
                self.unread.append(self.signals[-1])

    def _read(self, *signals):
        self.unread = [each for each in self.unread if not any(each is signal for signal in signals)]

    def _step(self):
        a, b = self.rng.choice(self.signals[-4:]), self.rng.choice(self.signals)
        result = self.rng.choice(STEPS)(a, b, self.rng.choice(EDGES))
        self._read(a, b)
        return [result]

    def _repeat(self):
        """The same steps on each axis."""
        results, other = self.axes, self.rng.choice(self.signals)
        for _ in range(self.rng.randint(2, 5)):
            step, n = self.rng.choice(STEPS), self.rng.choice(EDGES)
            pairs = zip(results, self.rng.choice((results, self.axes, [other] * 3)), strict=True)
            with suppress(GraphError):
                results = [step(a, b, n).with_scale(1) for a, b in pairs]
        return results

    def _case(self, case):
        given = self._giver()
        results = case.build(*(given(limits, exactly=True) for limits in case.inputs))
        return results if isinstance(results, tuple) else [results]

    def _operator(self):
        return [self.builder.apply(*self.rng.choice(OPERATORS)(self.rng, self._giver()))]

    def _giver(self):
        rng, scalars = self.rng, [signal for signal in self.signals if signal.length is None]
        clock = rng.choice(scalars)
        usable = [each.during(clock) for each in scalars if encloses(each.clock, clock.clock)]

        def given(limits, length=None, exactly=False):
            if length is not None:
                items = [given(limits) for _ in range(length)]
                return items[0].window(length) if rng.random() < 0.4 else self.builder.pack(items)
            x = rng.choice(usable).narrowed(Range(-(1 << 40), 1 << 40))
            span = limits.high - limits.low + 1
            if not exactly and rng.random() < 0.5:
                return x.narrowed(Range(-2 * span, 2 * span)).clamp(limits.low, limits.high).with_scale(1)
            # Scrambled over the whole range, whatever x holds.
            count = self.builder.constant(1).during(x).accumulate(Range(0, 1 << 20))
            mixed = (abs(x).with_scale(1) + count * 7919) * 1_000_003
            spread = mixed.remainder(span) + limits.low if span <= 1 << 40 else mixed - (1 << 59)
            ends = self.builder.constant(limits.high).during(x), limits.low
            return (count > 9).select(spread.clamp(limits.low, limits.high), count.remainder(2).select(*ends))

        return given
