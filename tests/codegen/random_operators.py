"""Model operators with random parameters. Each function takes a `random.Random` and a maker of inputs.

`given(range)` is a scalar within that range, and `given(range, length)` a vector; all share one clock.
"""

from codegen.operators.alarm_machine import AlarmMachine
from codegen.operators.alarm_machine import Rule as AlarmRule
from codegen.operators.dense import Dense
from codegen.operators.filter import Filter, Section
from codegen.operators.forest import Forest
from codegen.operators.fuzzy_machine import BoostedMachine, FuzzyLabels, FuzzyMachine
from codegen.operators.hmm_filter import HmmFilter
from codegen.operators.kernel_machine import PolynomialMachine, RbfMachine
from codegen.operators.mamdani import DEFUZZIFIERS, Mamdani
from codegen.operators.neighbours import Neighbours
from codegen.operators.sax_matcher import SaxMatcher
from codegen.operators.step_fit import StepFit
from codegen.ranges import FLAG, Range


def table(rng, low, high, rows, columns):
    return [
        [rng.choice((low, high, *rng.choices(range(low, high + 1), k=6))) for _ in range(columns)]
        for _ in range(rows)
    ]


def size(rng):
    return rng.choice((1, 9, 127, 255, 256, 1000, 20000, 32767))


def iir_filter(rng, given):
    bits = rng.choice((4, 12, 15, 16, 16, 16, 20, 28))

    def gain(most=1.0):
        return round(rng.choice((0, 1, -1, 1, 1)) * most * rng.random() ** 2 * (1 << bits))

    sections = []
    for _ in range(rng.randint(1, 3)):
        speed = max(1, round(rng.uniform(0.02, 0.4) * (1 << bits)))
        outputs = {"low_out": rng.choice((0, 1 << bits, 1 << bits, gain())), "error_out": gain(0.4)}
        second = {"damping": speed, "coupling": speed, "band_out": gain(0.4)} if rng.random() < 0.6 else {}
        sections.append(Section(order=1 + bool(second), drive=speed, **outputs, **second))
    reach = size(rng) * rng.choice((1, 1, 4))
    return Filter(sections=sections, bits=bits), given(Range(rng.choice((0, -reach)), reach))


def forest(rng, given):
    x, classes = given(Range(-size(rng), size(rng)), rng.randint(1, 4)), rng.randint(1, 5)
    one_each = [[int(row == column) for column in range(classes)] for row in range(classes)]
    votes = rng.choice((one_each, table(rng, 0, size(rng), 4, classes)))

    def tree(depth):
        if depth == 0 or x.range.is_point or rng.random() < 0.15:
            return [rng.randrange(len(votes))]
        split = (rng.randrange(x.length), rng.randrange(x.range.low, x.range.high))
        return [split, *tree(depth - 1), *tree(depth - 1)]

    trees = [tree(rng.choice((1, 2, 3, 7))) for _ in range(rng.randint(1, 5))]
    return Forest(trees=trees, votes=votes, compact=rng.random() < 0.4), x


def mamdani(rng, given):
    reach, count, stages = size(rng), rng.randint(1, 3), rng.randint(1, 3)
    variables = [*range(count + stages), *rng.choices(range(count + stages), k=6)]
    rng.shuffle(variables)
    terms = [{"variable": each, "knots": sorted(table(rng, -reach, reach, 1, 4)[0])} for each in variables]

    def some():
        return rng.choices(range(len(terms)), k=rng.randint(1, 2))

    def stage(variable):
        own, points = [n for n, each in enumerate(variables) if each == variable], rng.choice((2, 7, 20))
        rules = [
            {
                rng.choice(("terms", "not_terms")): some(),
                "then": rng.choice(own),
                "weight": rng.choice((4096, 999)),
            }
            | ({"terms": some()} if rng.random() < 0.5 else {})
            for _ in range(rng.randint(1, 4))
        ]
        grid = {"low": -reach, "half_step": max(1, reach // points), "points": points}
        rest = {"default": rng.randint(-reach, reach), "holds": rng.random() < 0.5}
        return {"rules": rules, "defuzzifier": rng.choice(DEFUZZIFIERS), **grid, **rest}

    op = Mamdani(terms=terms, stages=[stage(count + number) for number in range(stages)])
    return op, *(given(Range(-reach, reach)) for _ in range(count))


def fuzzy_machine(rng, given):
    reach, count, states = max(size(rng), 9), rng.randint(1, 4), rng.randint(2, 5)
    inputs = [given(Range(-reach, reach)) for _ in range(count)]
    labels = FuzzyLabels(knots=[sorted(rng.sample(range(-reach, reach), 4)) for _ in inputs])
    matches = (
        inputs[0].builder.apply(labels, *inputs) if rng.random() < 0.8 else given(Range(0, 255), 8 * count)
    )
    rules = [
        {"source": rng.randrange(states), "target": rng.randrange(states), "labels": chosen}
        for chosen in table(rng, 1, 7, rng.randint(1, 14), count)
    ]
    names = rng.sample(("sit", "int", "Sit", "*/", "", "1", "走る"), states)
    if rng.random() < 0.6:
        return FuzzyMachine(states=names, rules=rules), matches
    weighted = [rule | {"weight": rng.randint(1, 255)} for rule in rules]
    return BoostedMachine(states=names, rules=weighted, initial=rng.randrange(states)), matches


def kernel_machine(rng, given):
    reach, length, outputs = min(size(rng), 20000), rng.choice((1, 2, 3, 4, 7, 10)), rng.randint(1, 3)
    groups = [
        {"rows": rng.choice((1, 2, 3, 4, 64)), "decisions": rng.sample(range(3), outputs)}
        for _ in range(rng.randint(1, 3))
    ]
    if rng.random() < 0.5:
        groups = [groups[0] | {"decisions": range(outputs)}]
    rows, decisions = sum(group["rows"] for group in groups), 1 + max(max(g["decisions"]) for g in groups)
    shared = {"groups": groups, "weights": table(rng, -size(rng), size(rng), rows, outputs)}
    shared |= {
        "support": table(rng, 0, reach, rows, length),
        "offsets": table(rng, -99999, 99, 1, decisions)[0],
    }
    if rng.random() < 0.3:
        kernel = {"degree": rng.randint(1, 4), "constant": size(rng), "base_bits": rng.randint(1, 30)}
        return PolynomialMachine(**shared, **kernel), given(Range(-99, reach), length)
    step_bits = min(max(1, (reach * reach).bit_length() - rng.randint(1, 7)), 22)
    op = RbfMachine(**shared, step_bits=step_bits, decay_bits=rng.randint(1, 4))
    return op, given(Range(0, reach), length)


def dense(rng, given):
    length, rows, limit = rng.randint(1, 7), rng.randint(1, 4), size(rng)
    weights, offsets = table(rng, -size(rng), size(rng), rows, length), table(rng, -999, 70000, 1, rows)[0]
    limits = rng.choice(({}, {"low": 0, "high": limit}, {"low": -limit - 1, "high": limit}))
    op = Dense(weights=weights, offsets=offsets, shift=rng.choice((0, 3, 16)), **limits)
    return op, given(Range(-size(rng), size(rng)), length)


def neighbours(rng, given):
    reach, length, rows = size(rng), rng.randint(1, 4), rng.randint(1, 6)
    stored = {"examples": table(rng, 0, reach, rows, length), "labels": table(rng, 0, 2, 1, rows)[0]}
    op = Neighbours(**stored, classes=3, count=rng.randint(1, rows), by_distance=rng.random() < 0.5)
    return op, given(Range(0, reach), length)


def sax_matcher(rng, given):
    symbols, lengths, count = (
        rng.randint(2, 6),
        rng.choices((1, 2, 4), k=rng.randint(1, 2)),
        rng.randint(1, 5),
    )
    op = SaxMatcher(
        cells=table(rng, 0, rng.choice((9, 255, 9000, 65025)), symbols, symbols),
        patterns=table(rng, 0, symbols - 1, count, sum(lengths)),
        owners=table(rng, 0, 2, 1, count)[0],
        classes=("rest", "*/", "Rest"),
    )
    return op, *(given(Range(0, symbols - 1), length) for length in lengths)


def hmm_filter(rng, given):
    states = rng.randint(2, 4)
    costs = {name: table(rng, 0, 255, states, states) for name in ("transitions", "emissions")}
    return HmmFilter(**costs, lag=rng.randint(0, 4)), given(Range(0, states - 1))


def step_fit(rng, given):
    length, reach = rng.choice((4, 9, 16)), min(size(rng), 8191)
    op = StepFit(shapes=table(rng, 0, 128, rng.randint(1, 3), length), max_drift=size(rng))
    return op, given(Range(-reach, reach), length)


def alarm_machine(rng, given):
    def rule():
        masks = {name: rng.randrange(256) | rng.randrange(256) for name in ("own", "peer")}
        masks |= {name: rng.choice((0, 0, 1, 3)) for name in ("events", "after", "lead")}
        times = {
            "firings": rng.choice((1, 2, 5, 70000)),
            "share": rng.randint(0, 16),
            "grace": rng.randint(0, 3),
        }
        return AlarmRule(**masks, **times, alarm=1 << rng.randrange(8))

    inputs = map(given, (Range(0, 7), Range(0, 7), Range(-9, 9), Range(0, 3), FLAG))
    return AlarmMachine(rules=[rule() for _ in range(rng.randint(1, 4))]), *inputs


OPERATORS = (
    *(iir_filter, iir_filter, forest, mamdani, fuzzy_machine, kernel_machine, dense),
    *(neighbours, sax_matcher, hmm_filter, step_fit, alarm_machine),
)
