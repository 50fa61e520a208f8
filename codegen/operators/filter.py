"""IIR filters whose poles may lie very close to 1."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr, literal, temporary_type, variable
from codegen.c.storage import Variable
from codegen.c.templates import render
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import filter_section, plain
from codegen.ranges import INT16, INT32, Range
from codegen.record import Record

Gain = Annotated[int, Field(ge=INT32.range.low, le=INT32.range.high)]
_LONGEST_RESPONSE = 1 << 20


class Section(Record):
    """A first- or second-order section in state-variable form, with gains in units of 2^-bits:

        low, band = the integrators >> bits;    error = x - low
        y = round((low_out * low + band_out * band + error_out * error) / 2^bits)
        order 1:  low integrator += drive * error
        order 2:  low integrator += coupling * band;  band integrator += drive * error - damping * band

    The integrators keep every bit of every product, so they stop only where `error` and `band` are
    zero. There y is exactly x if `low_out` is 2^bits, and exactly 0 if it is 0.
    """

    order: Literal[1, 2]
    drive: Gain
    damping: Gain = 0
    coupling: Gain = 0
    low_out: Gain
    band_out: Gain = 0
    error_out: Gain


@dataclass(frozen=True)
class _Bounds:
    low: Range
    band: Range
    error: Range
    y: Range


class Filter(Operator):
    """A cascade of sections. It starts settled, as if the first value had always been there."""

    kind = "filter"
    inlines_inputs = True
    sections: Annotated[tuple[Section, ...], Field(min_length=1, max_length=8)]
    bits: Annotated[int, Field(ge=1, le=30)]

    @property
    def starts_from_input(self) -> bool:
        return True

    def result(self, x: Value) -> Value:
        stages = self._stages(x.scalar())
        return Value(stages[-1].y.range)

    def is_32_bit(self, x: Range) -> bool:
        return all(stage.is_32_bit for stage in self._stages(x))

    def reference(self, state: State, x: Array) -> Array:
        half, x = 1 << (self.bits - 1), plain(x)
        for index, section in enumerate(self.sections):
            settled = np.array([(int(x[0]) << self.bits) + half, half])
            gains = np.array(list(section.model_dump().values()))
            x = filter_section(x, gains, self.bits, state.setdefault(str(index), settled))
        return x

    def emit(self, ctx: EmitContext, x: Expr) -> Expr:
        stages = self._stages(x.range)
        count = sum(section.order for section in self.sections)
        integrators = ctx.member("state", stages[0].integrators.range, count, note="filter integrators")
        name, edges = self._band()
        ctx.signature = (ctx.signature, ctx.period_s)
        function, x_type = ctx.function(name), temporary_type(x.range)
        ctx.render(
            function=function,
            settle=ctx.function(f"settle_{name}"),
            stages=stages,
            integrators=integrators,
            y_type=stages[-1].y.ctype,
            first=(ctx.first or x).to(x_type),
            x_type=x_type,
            bits=self.bits,
            is_wide=not all(stage.is_32_bit for stage in stages),
            response=self._response(edges, ctx.period_s),
            packed=self._packed_gains(ctx, x.range, stages),
        )
        return ctx.constant(
            "", variable(f"{function}({integrators}, {x.to(x_type)})", ctx.range, stages[-1].y.ctype)
        )

    def _band(self) -> tuple[str, list[float]]:
        """What kind of filter it is, and where its gain is 3 dB under its peak, in cycles a sample."""
        frequencies = np.geomspace(1e-5, 0.5, 4000)
        step, unit, response = np.exp(2j * np.pi * frequencies) - 1, 2.0**-self.bits, np.ones(1, complex)
        for each in self.sections:
            band = each.drive * unit / (step + each.damping * unit) * (each.order == 2)  # for an error of 1
            low = (each.coupling * band if each.order == 2 else each.drive) * unit / step
            response = (
                response * (each.low_out * low + each.band_out * band + each.error_out) / (1 + low) * unit
            )
        passes = np.abs(response) >= np.abs(response).max() / math.sqrt(2)
        edges = frequencies[1:][passes[1:] != passes[:-1]].tolist()
        kinds = {(True, 1): "low_pass", (False, 1): "high_pass", (False, 2): "band_pass"}
        return (kinds[key], edges) if (key := (bool(passes[0]), len(edges))) in kinds else ("filter", [])

    @staticmethod
    def _response(edges: list[float], period_s: float | None) -> str:
        listed = " and ".join(f"{edge / (period_s or 1):.2g}" for edge in edges)
        return listed and f", 3 dB down at {listed} {'Hz' if period_s else 'cycles a sample'}"

    def _packed_gains(self, ctx: EmitContext, x: Range, stages: list[_Stage]) -> list[dict[str, str]] | None:
        """Gains in pairs for a Cortex-M4's dual multiplies, where everything fits their 16 bits."""
        packed = []
        for stage in stages:
            gains = stage.section.model_dump(exclude={"order", "low_out"}) | {
                "damping": -stage.section.damping
            }
            values = [x, *(local.range for local, _ in stage.locals), Range.spanning(gains.values())]
            fits = all(each in INT16.range for each in values) and stage.integrators.ctype == INT32
            if not fits or self.bits != 16 or stage.section.low_out not in (0, 1 << 16):
                return None
            packed.append({name: str(gain) for name, gain in gains.items()})
        ctx.unit.define(render("helpers/halves.c.j2"), "constants")
        return packed

    def _stages(self, x: Range) -> list[_Stage]:
        bounds: list[_Bounds] = []
        for section in self.sections:
            bounds.append(_bounds(section, self.bits, bounds[-1].y if bounds else x))
        whole = Range.point(0)
        for bound in bounds:
            whole |= bound.low | bound.band
        room = whole * (1 << self.bits) + Range(0, (1 << self.bits) - 1)
        integrators = Variable("integrator", room, room.ctype)
        stages: list[_Stage] = []
        first = variable("x", x, temporary_type(x))
        for section, bound in zip(self.sections, bounds, strict=True):
            source, steady = (stages[-1].y.value, stages[-1].steady_y) if stages else (first, first)
            slot = sum(stage.section.order for stage in stages)
            stages.append(
                _Stage(section, self.bits, bound, source, steady, integrators, slot, len(stages) + 1)
            )
        return stages


class _Stage:
    """The C of one section. Building it proves that each intermediate fits a type."""

    def __init__(
        self,
        section: Section,
        bits: int,
        bounds: _Bounds,
        x: Expr,
        steady_x: Expr,
        integrators: Variable,
        slot: int,
        number: int,
    ) -> None:
        def local(name: str, values: Range) -> Variable:
            return Variable(f"{name}{number}", values, temporary_type(values))

        self.section, self.integrators, self.slot = section, integrators, slot
        low, band, error = local("low", bounds.low), local("band", bounds.band), local("error", bounds.error)
        self.y = local("y", bounds.y)
        half = 1 << (bits - 1)
        low_sum, band_sum = integrators.at(slot), integrators.at(slot + 1)

        self.settled = [(low_sum, steady_x * (1 << bits) + half)]
        self.locals = [(low, (low_sum >> bits).within(low.range))]
        mixed = error.value * section.error_out
        if section.order == 1:
            changes = [(low_sum, error.value * section.drive)]
        else:
            self.settled.append((band_sum, literal(half)))
            self.locals.append((band, (band_sum >> bits).within(band.range)))
            mixed += band.value * section.band_out
            pull = error.value * section.drive - band.value * section.damping
            changes = [(low_sum, band.value * section.coupling), (band_sum, pull)]
        passes_low = section.low_out == 1 << bits
        if section.low_out and not passes_low:
            mixed += low.value * section.low_out
        self.steady_y = steady_x if passes_low else (steady_x * section.low_out + half) >> bits
        if not section.low_out:
            self.steady_y = literal(0)
        correction = (mixed + half) >> bits
        y = low.value + correction if passes_low else correction
        self.locals += [(error, (x - low.value).within(error.range)), (self.y, y.within(self.y.range))]
        self.updates = [
            (total, total.plus(change, integrators.range)) for total, change in changes if change.text != "0"
        ]
        used = " ".join(str(value) for _, value in self.locals + self.updates)
        self.unused = [local for local, _ in self.locals[:-1] if str(local) not in used]
        widest = [mixed + half, *(change for _, change in changes), low_sum]
        (low.range * section.low_out + (mixed + half).range).require_64_bits()
        self.is_32_bit = all(term.ctype.bits <= 32 for term in widest)


@lru_cache(maxsize=256)
def _bounds(section: Section, bits: int, x: Range) -> _Bounds:
    """Worst cases over all inputs: the L1 norm of each response, to the input and to each rounding."""
    unit = 2.0**-bits
    drive, band_out, error_out = section.drive * unit, section.band_out * unit, section.error_out * unit
    if section.order == 1:
        feedback, entry, band_out = np.diag([-drive, -1.0]), np.array([drive, 0.0]), 0.0
    else:
        feedback = np.array([[0.0, section.coupling * unit], [-drive, -section.damping * unit]])
        entry = np.array([0.0, drive])
    # Three sources: the input about its centre, and the half counts lost in reading each integrator.
    sources = np.array([(x.high - x.low) / 2, 0.5, 0.5 if section.order == 2 else 0.0])
    states = _impulse_response(np.eye(2) + feedback, np.column_stack([entry, feedback]))
    centre = (x.high + x.low) / 2

    def bound(from_low: float, from_band: float, from_x: float, rounding: float = 0.0) -> Range:
        weights = np.array([from_low, from_band])
        gains = np.abs(weights @ states).sum(axis=0) + np.abs([from_x, *weights])
        middle, reach = centre * (from_low + from_x), float(gains @ sources) + rounding
        margin = 1e-6 * (abs(middle) + reach)  # covers float error and the response's cut tail
        return Range(math.floor(middle - reach - margin), math.ceil(middle + reach + margin))

    return _Bounds(
        low=bound(1, 0, 0),
        band=bound(0, 1, 0),
        error=bound(-1, 0, 1),
        y=bound(section.low_out * unit - error_out, band_out, error_out, rounding=0.5),
    )


def _impulse_response(step: NDArray[np.float64], entries: NDArray[np.float64]) -> NDArray[np.float64]:
    """Time x state x source, until the state has died away."""
    response, power = entries[np.newaxis], step
    while (remaining := np.abs(power).sum()) > 1e-12:
        if len(response) >= _LONGEST_RESPONSE or remaining > 1e9:
            raise GraphError("the filter is unstable, or too slow to be bounded")
        response, power = np.concatenate([response, power @ response]), power @ power
    return response
