from codegen.ranges import INT32, INT64, Range
from hartrain.features.curves import altitude, atan2, cosine, sine, wrapped
from tests.codegen.operators.case import SENSOR, Case

CASES = [
    Case("atan2", [SENSOR, SENSOR], atan2),
    Case("atan2 in one quadrant", [Range(0, 3), Range(0, 255)], atan2),
    Case("atan2 of 32 bits", [INT32.range, Range(-(1 << 30), 1 << 30)], atan2),
    Case("atan2 of 64 bits", [INT64.range, INT64.range], atan2),
    Case("atan2 of a window", [SENSOR, SENSOR], lambda y, x: atan2(y.window(3), x)),
    Case(
        "trigonometry",
        [Range(-11520, 11520)],
        lambda x: tuple(
            function(x.with_scale(1 / 64)) for function in (sine, cosine, lambda a: wrapped(a * 3))
        ),
    ),
    Case("altitude", [Range(30_000, 110_000)], lambda x: altitude(x.with_scale(0.01))),
]
