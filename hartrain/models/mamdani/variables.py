"""The variables of a fuzzy system, and how their physical values become the operator's counts."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from codegen.builder import Signal
from codegen.errors import InputError
from codegen.operators.base import Array
from codegen.operators.mamdani import MAX_POINTS, Defuzzifier, Knots, Rule, Stage
from hartrain._support.progress import log
from hartrain._support.settings import Names, Settings
from hartrain.models.mamdani.rules import KEYWORDS
from hartrain.models.mamdani.sampling import reaching

# A range takes at most this many counts, so that knots two ranges beyond it still fit 16 bits.
_RANGE_BITS = 13
_FEWEST_COUNTS = 256
_CLASS_BITS = 8


def _word(name: str) -> str:
    if not re.fullmatch(r"[^\s()#]+", name) or name.lower() in KEYWORDS:
        raise ValueError(
            f"{name!r} must be one word, without brackets or #, and none of {', '.join(KEYWORDS)}"
        )
    return name


def _trapezoid(knots: tuple[float, ...]) -> tuple[float, ...]:
    if len(knots) not in (3, 4) or sorted(knots) != list(knots):
        raise ValueError("give four knots in rising order, or three for a triangle")
    return knots if len(knots) == 4 else (knots[0], knots[1], *knots[1:])


Word = Annotated[str, AfterValidator(_word)]
Trapezoid = Annotated[tuple[float, ...], AfterValidator(_trapezoid)]


class _Variable(Settings):
    name: Word
    terms: dict[Word, Trapezoid] = Field(default_factory=dict)
    range: tuple[float, float] | None = None  # by default, from the least knot to the greatest

    @model_validator(mode="after")
    def _has_room(self) -> _Variable:
        if self.terms:
            low, high = self.limits
            if not 1e-12 < high - low < 1e12:
                raise ValueError(f"the range of {self.name} must rise")
            reach = 2 * (high - low)
            if any(knots[0] < low - reach or knots[3] > high + reach for knots in self.terms.values()):
                raise ValueError(f"a term of {self.name} reaches more than twice its range beyond it")
        return self

    @property
    def limits(self) -> tuple[float, float]:
        knots = [knot for term in self.terms.values() for knot in term]
        return self.range or (min(knots), max(knots))

    def _knots(self, scale: float, origin: float, grid: Array) -> dict[str, Knots]:
        """`grid` is the counts at which the variable is read. A term that is out of reach stays as it is."""
        counted, cell = {}, grid[1] - grid[0] if len(grid) > 1 else 1
        for name, term in self.terms.items():
            a, b, c, d = (round((knot - origin) / scale) for knot in term)
            is_narrow = d - a <= 2 * cell and grid[0] - cell <= c and b <= grid[-1] + cell
            counted[name] = reaching((a, b, c, d), grid) if is_narrow else (a, b, c, d)
        return counted

    def _report_terms(self, low: float, high: float, resolution: float, remedy: str) -> None:
        for name, (a, b, c, d) in self.terms.items():
            if d < low or high < a or (c < d == low) or (high == a < b):
                log.warning(
                    "%s is %s never holds: %s only runs from %g to %g", self.name, name, self.name, low, high
                )
            elif 0 < d - a < 2 * resolution:
                log.warning(
                    "%s is %s is %g wide, and %s is read in steps of %g, so its shape is lost. %s",
                    *(self.name, name, d - a, self.name, resolution, remedy),
                )


class FuzzyInput(_Variable):
    """A value beyond the range counts as its nearer end, so a term that is full there stays full."""

    terms: Annotated[dict[Word, Trapezoid], Field(min_length=1)]
    feature: str = ""  # by default, the variable's name

    def report_terms(self, x: Signal) -> None:
        """Warns of each term that this signal cannot reach, or cannot resolve."""
        low, high = max(self.limits[0], x.range.low * x.scale), min(self.limits[1], x.range.high * x.scale)
        step = max(x.scale, (high - low) / (1 << _RANGE_BITS))
        self._report_terms(low, high, step if x.scale != 1 else 0, "Widen it")
        for name, term in self.terms.items():
            if term[0] == term[3] and x.scale != 1:
                log.warning(
                    "%s is %s holds only while %s is exactly %g. Widen it",
                    self.name,
                    name,
                    self.name,
                    term[0],
                )

    def counted(self, x: Signal) -> tuple[Signal, dict[str, Knots]]:
        """The signal in 16 bits, and the knots in the same counts."""
        low, high = (end / x.scale for end in self.limits)
        if low > x.range.high or high < x.range.low:
            raise InputError(
                f"the terms of {self.name} ({self.limits[0]:g} to {self.limits[1]:g}) lie beyond all that it "
                f"can be ({x.range.low * x.scale:g} to {x.range.high * x.scale:g} {x.unit})"
            )
        origin, step, offset = 0.0, 1, 0
        if high - low < _FEWEST_COUNTS or max(-low, high) > 1 << _RANGE_BITS - 1:
            bits = _RANGE_BITS - math.ceil(math.log2(high - low))
            x = x.clamp(math.floor(low), math.ceil(high))
            x = x << bits if bits >= 0 else x.rounded_shift(-bits)
            offset = round(self.limits[0] / x.scale)
            x, origin, step = x - offset, offset * x.scale, 1 << max(bits, 0)
        first, last = (round((end - origin) / x.scale) for end in self.limits)
        grid = np.arange(first - (first + offset) % step, last + step, step)
        return x.clamp(first, last), self._knots(x.scale, origin, grid)


class FuzzyOutput(_Variable):
    """A number with `terms`, or a choice among `classes`, which are unit blocks at 0, 1, 2 and so on."""

    classes: Names = ()
    defuzzifier: Defuzzifier | None = None  # by default `centroid`, or for classes `first_of_maximum`
    default: float | str | None = None  # at first, and when no rule fires; by default the lowest
    hold: bool = False  # keep the last value when no rule fires
    points: Annotated[int, Field(ge=2, le=MAX_POINTS)] = 128
    unit: str = ""

    @model_validator(mode="after")
    def _is_one_kind(self) -> FuzzyOutput:
        if bool(self.terms) == bool(self.classes) or (self.classes and self.range):
            raise ValueError(f"{self.name} needs either terms or classes")
        if self.classes:
            if not 2 <= len([_word(name) for name in self.classes]) <= 64:
                raise ValueError(f"{self.name} needs 2 to 64 classes")
            if self.default not in (None, *self.classes):
                raise ValueError(f"the default of {self.name} must be one of its classes")
        elif isinstance(self.default, str) or not (
            self.default is None or self.limits[0] <= self.default <= self.limits[1]
        ):
            raise ValueError(f"the default of {self.name} must be a number within its range")
        return self

    def report_terms(self) -> None:
        """Warns of each term that lies beyond the range, or between its points."""
        if self.terms:
            cell = 2 * self._half_step * self._scale
            self._report_terms(*self.limits, cell, "Widen it, raise points or narrow the range")
            singletons = [name for name, term in self.terms.items() if term[0] == term[3]]
            if 0 < len(singletons) < len(self.terms) and self.defuzzifier in (None, "centroid"):
                log.warning(
                    "%s is %s has no area, so in a centroid it hardly counts while a wider term also holds",
                    *(self.name, singletons[0]),
                )

    def knots(self) -> dict[str, Knots]:
        if not self.classes:
            return self._knots(
                self._scale, self.limits[0], (2 * np.arange(self.points) + 1) * self._half_step
            )
        edges = [(index << _CLASS_BITS, (index + 1 << _CLASS_BITS) - 1) for index in range(len(self.classes))]
        return {name: (low, low, high, high) for name, (low, high) in zip(self.classes, edges, strict=True)}

    @property
    def initial(self) -> int:
        """The default, in the counts of `value`."""
        if self.classes:
            return self.classes.index(str(self.default or self.classes[0]))
        return round(float(self.limits[0] if self.default is None else self.default) / self._scale)

    def stage(self, rules: Sequence[Rule]) -> Stage:
        if self.classes:
            half_step, points = 1 << _CLASS_BITS - 1, len(self.classes)
            default = half_step * (2 * self.initial + 1)
        else:
            half_step, points = self._half_step, self.points
            default = self.initial - round(self.limits[0] / self._scale)
        return Stage(
            rules=tuple(rules),
            defuzzifier=self.defuzzifier or ("first_of_maximum" if self.classes else "centroid"),
            low=0,
            half_step=half_step,
            points=points,
            default=default,
            holds=self.hold,
        )

    def value(self, counts: Signal) -> Signal:
        """From the operator's counts to a class's index, or to a physical number."""
        if self.classes:
            return (counts >> _CLASS_BITS).clamp(0, len(self.classes) - 1).with_scale(1, "")
        within = counts.clamp(0, 2 * self._half_step * self.points)
        return (within + round(self.limits[0] / self._scale)).with_scale(self._scale, self.unit)

    @property
    def _half_step(self) -> int:
        return (1 << _RANGE_BITS) // (2 * self.points)

    @property
    def _scale(self) -> float:
        return (self.limits[1] - self.limits[0]) / (2 * self._half_step * self.points)
