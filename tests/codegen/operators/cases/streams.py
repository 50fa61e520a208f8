"""Windows, vectors, clocks, counters and filters."""

from scipy.signal import butter

from codegen.operators.filter import Filter, Section
from codegen.ranges import FLAG, Range
from hartrain.features.filters import body_design, filtered, gravity_design
from tests.codegen.operators.case import SENSOR, Case


def sliding(x, y):
    window = x.window(7)
    products = window * y.window(7)
    return (
        *(window.reduce(how) for how in ("sum", "min", "max")),
        products.reduce("sum"),
        products.reduce("max"),
    )


def hopping(x, y):
    window = x.window(12).when(x.builder.every(5, x))
    centred = window - y
    return (
        *(window.reduce(how) for how in ("sum", "min", "max")),
        (centred * centred).reduce("sum"),
        (window[1:] - window[:-1]).arg_max(),
        (window[::3] * x.builder.constant([-2, -1, 1, 2])).reduce("sum"),
        window[y.clamp(0, 11)],
    )


def nested_clocks(x, flag):
    inner = x.when(flag)
    innermost = inner.when(inner > 0).accumulate(Range(0, 5000))
    # Leaving a clock and coming back to it opens its block twice.
    again = inner.previous() + innermost.hold().during(x).previous()
    return innermost.pulse(), again, x.builder.pack([inner, -inner]).hold(initial=3)


CASES = [
    Case("sliding windows", [SENSOR, Range(0, 255)], sliding),
    Case("hopping windows", [SENSOR, SENSOR], hopping),
    Case("a long window", [Range(0, 255)], lambda x: (x.window(256).reduce("max"), x.delayed(255))),
    Case("blocks", [SENSOR], lambda x: tuple(x.block(how, 6) for how in ("sum", "min", "max"))),
    Case("delays", [SENSOR], lambda x: (x.previous(), x.previous(initial=-2000), x.delayed(4), x.window(3))),
    Case(
        "counters and segments",
        [SENSOR, FLAG],
        lambda x, flag: (
            *(x.accumulate(Range(-3000, 40000), flag), x.running("min", flag), x.running("max")),
            *(flag.streak(9), flag.rising()),
        ),
    ),
    Case("nested clocks", [SENSOR, FLAG], nested_clocks),
    Case(
        "gravity filters",
        [SENSOR],
        lambda x: tuple(filtered(x, design(0.3, 25)) for design in (gravity_design, body_design)),
    ),
    Case(
        "a band-pass filter", [SENSOR], lambda x: filtered(x, butter(2, [1, 5], "band", output="sos", fs=40))
    ),
    Case(
        "filter sections that pass part of a constant",
        [SENSOR],
        lambda x: x.builder.apply(
            Filter(
                sections=[
                    Section(order=1, drive=900, low_out=gain, error_out=70) for gain in (1300, -777, 0, 5)
                ],
                bits=12,
            ),
            x,
        ),
    ),
    Case("a 64-bit filter", [Range(30000, 110000)], lambda x: filtered(x, gravity_design(0.05, 100))),
]
