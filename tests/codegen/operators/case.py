"""One way of using an operator, for the suite that holds every operator to its range rule and its C."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from codegen.builder import Builder
from codegen.ranges import Range

SENSOR = Range(-1024, 1023)


@dataclass(frozen=True)
class Case:
    """`build` takes a signal for each of `inputs`, and returns a signal or a tuple of them."""

    name: str
    inputs: Sequence[Range]
    build: Callable

    def graph(self, gated=False):
        """With `gated`, the operator fires only where a further input says so."""
        builder = Builder(25)
        signals = [builder.input(f"x{index}", limits) for index, limits in enumerate(self.inputs)]
        if gated:
            gate = builder.input("gate", Range(0, 3))
            signals = [signal.when(gate) for signal in signals]
        results = self.build(*signals)
        for index, result in enumerate(results if isinstance(results, tuple) else (results,)):
            builder.output(f"y{index}", result)
        return builder.finish()
