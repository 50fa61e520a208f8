from codegen.operators.mamdani import Mamdani, Rule, Stage, Term
from codegen.operators.step_fit import LARGEST_VALUE, StepFit
from codegen.ranges import INT16, Range
from tests.codegen.operators.case import SENSOR, Case

TERMS = (
    Term(variable=0, knots=(-1024, -1024, -300, 500)),
    Term(variable=0, knots=(-200, 400, 400, 1023), note="a comment ends */ here"),
    Term(variable=1, knots=(-32768, 32767, 32767, 32767)),
    Term(variable=2, knots=(-32768, -32768, -32768, 32767)),
    Term(variable=2, knots=(-9000, 0, 20000, 32767)),
    Term(variable=3, knots=(0, 30, 40, 70)),
    Term(variable=3, knots=(50, 100, 100, 100)),
)


def hierarchy(first, second):
    wide = Stage(
        rules=(Rule(terms=(0, 2), then=3), Rule(terms=(1,), not_terms=(6,), then=4, weight=3000)),
        defuzzifier=first,
        low=-32768,
        half_step=128,
        points=256,
        default=5,
    )
    narrow = Stage(
        rules=(Rule(terms=(4,), not_terms=(2,), then=5), Rule(terms=(1, 3), not_terms=(5,), then=6)),
        defuzzifier=second,
        low=0,
        half_step=5,
        points=10,
        default=-3,
        holds=True,
    )
    return lambda x, y: x.builder.apply(Mamdani(terms=TERMS, stages=(wide, narrow)), x, y)


def one_rule(x):
    terms = (TERMS[1], Term(variable=1, knots=(0, 0, 1, 4)))
    stage = Stage(
        rules=(Rule(not_terms=(0,), then=1),), defuzzifier="centroid", low=0, half_step=1, points=2, default=0
    )
    return x.builder.apply(Mamdani(terms=terms, stages=(stage,)), x)


def steps(length, max_drift):
    shapes = [tuple(128 * (i >= edge) for i in range(length)) for edge in (1, length // 2)]
    faint = (0,) * (length - 1) + (1,)
    return lambda x: x.builder.apply(StepFit(shapes=(*shapes, faint), max_drift=max_drift), x.window(length))


CASES = [
    Case("mamdani by centroid", [SENSOR, INT16.range], hierarchy("centroid", "mean_of_maximum")),
    Case("mamdani by maximum", [SENSOR, INT16.range], hierarchy("mean_of_maximum", "first_of_maximum")),
    Case("mamdani of one rule", [SENSOR], one_rule),
    Case("step fit", [Range(0, 200)], steps(4, 0)),
    Case("step fit at its limits", [Range(-LARGEST_VALUE, LARGEST_VALUE)], steps(32, 32767)),
]
