"""A Hypothesis strategy for graphs of any shape."""

from hypothesis import strategies as st

from codegen.builder import Builder
from codegen.errors import GraphError
from codegen.ranges import Range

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
]


@st.composite
def graphs(draw):
    rng = draw(st.randoms(use_true_random=True))
    builder = Builder(25)
    signals = [builder.input(f"x{index}", Range.spanning(rng.sample(EDGES, 2))) for index in range(3)]
    unread = list(signals)
    for _ in range(draw(st.integers(20, 70))):
        a, b = rng.choice(signals[-4:]), rng.choice(signals)
        try:
            result = rng.choice(STEPS)(a, b, rng.choice(EDGES)).with_scale(1)
        except GraphError:
            continue  # an overflow, unrelated clocks, or a vector where a scalar is needed
        if not result.range.is_point or rng.random() < 0.1:
            unread = [signal for signal in unread if signal is not a and signal is not b] + [result]
            signals.append(result)
    for index, signal in enumerate(unread):
        builder.output(f"y{index}", signal)
    return builder.finish()
