import itertools

from codegen.operators.fuzzy_machine import BoostedMachine, FuzzyLabels, FuzzyMachine, Rule, WeightedRule
from codegen.ranges import INT16
from tests.codegen.operators.case import SENSOR, Case

LABELS = FuzzyLabels(knots=((-900, -100, -100, 800), (-32768, 20000, 32766, 32767)))


def rules(kind, states, **fixed):
    pairs = enumerate(itertools.product(range(states), repeat=2))
    return tuple(
        kind(source=a, target=b, labels=(n % 7 + 1, 3 * n % 7 + 1), **{k: v(n) for k, v in fixed.items()})
        for n, (a, b) in pairs
    )


def fuzzy(states):
    machine = FuzzyMachine(states=tuple(map(str, range(states))), rules=rules(Rule, states))
    return lambda x, y: x.builder.apply(machine, x.builder.apply(LABELS, x, y))


def boosted(x, y):
    weighted = rules(WeightedRule, 4, weight=lambda n: 255 - 15 * n)
    machine = BoostedMachine(states=("a", "b", "c", "d"), rules=weighted, initial=2)
    return x.builder.apply(machine, x.builder.apply(LABELS, x, y))


CASES = [
    Case("a fuzzy machine", [SENSOR, INT16.range], fuzzy(3)),
    Case("a fuzzy machine with 289 rules", [SENSOR, INT16.range], fuzzy(17)),
    Case("a boosted machine", [SENSOR, INT16.range], boosted),
]
