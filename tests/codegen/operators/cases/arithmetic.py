"""Scalar operators, on each pair of ranges at which C's promotions change."""

from codegen.ranges import Range
from tests.codegen.operators.case import SENSOR, Case

WIDTHS = {
    "bytes": (Range(0, 255), Range(-128, 127)),
    "shorts": (Range(-32768, 32767), Range(0, 65535)),
    "unsigned shorts": (Range(0, 65535), Range(0, 65535)),
    "longs": (Range(-(2**31), 2**31 - 1), Range(0, 2**31)),
    "unsigned long and byte": (Range(0, 2**32 - 1), Range(-3, 100)),
}


def arithmetic(a, b):
    return (
        *(a + b, a - b, a * b, -a, abs(b), abs(a - b), (a >> 1) * (a >> 1), a >> 7, a >> 40, b << 3),
        *(a.minimum(b), a.maximum(b), a.clamp(5, 90), b.clamp(low=1), a.clamp(high=100)),
        *(
            a < b,
            a >= b,
            a.equals(b),
            (a > 3) & (b > 3),
            (a > 3) | ~b,
            b.select(a, b),
            (a > 9).select(70000, -1),
        ),
    )


def division(a, b):
    positive, negative = b.clamp(low=1), -abs(b) - 1
    return (
        *(a.divided_by(positive), a.divided_by(negative), a.divided_by(7), a.divided_by(1000)),
        *(a.remainder(positive), a.remainder(negative), a.remainder(10)),
        *(abs(a).sqrt(), abs(a * b).sqrt(), a.rescaled(3.7)),
    )


def saturation(a, b):
    return tuple(x.clamp(*ends) for x in (a, b, a - b) for ends in ((-64, 63), (0, 127), (-1, 0), (0, 1)))


def roots_at_their_steps(root):
    """Either side of each square, where a root that is found by iteration could be one out."""
    square = root * root
    return square.sqrt(), (square + 2 * root).sqrt(), (root >> 8).sqrt(), root.sqrt()


CASES = [
    *(Case(f"saturation of {name}", WIDTHS[name], saturation) for name in ("shorts", "longs")),
    Case("roots at their steps", [Range(0, 65535)], roots_at_their_steps),
    *(Case(f"arithmetic on {name}", ranges, arithmetic) for name, ranges in WIDTHS.items()),
    *(Case(f"division on {name}", ranges, division) for name, ranges in WIDTHS.items()),
    Case(
        "tables of each width",
        [Range(0, 3)],
        lambda i: tuple(
            i.lookup([0, top, 1, low])
            for low, top in ((2, 255), (-9, 9), (-300, 5), (0, 2**32 - 1), (-(2**31), 4), (-(2**40), 2**50))
        ),
    ),
    Case("calibration", [SENSOR], lambda x: x - x.builder.calibration("offset", Range(-50, 50), default=7)),
]
