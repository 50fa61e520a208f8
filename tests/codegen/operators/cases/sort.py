from codegen.operators.sort import Sort
from codegen.ranges import Range
from tests.codegen.operators.case import SENSOR, Case


def ordered(x, length):
    return x.builder.apply(Sort(), x.window(length))


CASES = [
    Case("sort", [SENSOR], lambda x: (ordered(x, 1), ordered(x, 2), ordered(x, 13))),
    Case("sort of wide values", [Range(0, 1 << 31)], lambda x: ordered(x, 6)),
]
