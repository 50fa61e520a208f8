"""Fuzzy finite state machines over inputs that are each low, medium or high."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from codegen.c.context import EmitContext
from codegen.c.expression import INT, Expr
from codegen.c.storage import Column, Operand, Variable, Vector
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.recurrences import compiled, plain
from codegen.ranges import INT16, INT32, UINT8, CType, Range
from codegen.record import Record

FULL = 255  # a membership or an activation of one
LABELS = ("low", "medium", "high")
LABEL_SETS = 8  # a set of labels is a number: 1 for low + 2 for medium + 4 for high
SLOPE_BITS = 16
DEGREE = Range(0, FULL)
_FAST = CType("uint_fast8_t", 8, signed=False)  # a byte on an AVR, and on an Arm a word that needs no masking

Knot = Annotated[int, Field(ge=INT16.range.low, le=INT16.range.high)]
StateIndex = Annotated[int, Field(ge=0, lt=255)]


def slope(width: NDArray[Any]) -> NDArray[Any]:
    """Rounded up, so that a ramp reaches exactly FULL at its end."""
    return np.asarray(-(-(FULL << SLOPE_BITS) // width))


def label_words(label_set: int) -> str:
    return " or ".join(label for bit, label in enumerate(LABELS) if label_set >> bit & 1)


class FuzzyLabels(Operator):
    """How well each input matches each set of labels: element `8 * input + set`.

    Four knots an input: low falls from the first to the second, and high rises from the third to the
    fourth. Medium is what they leave, so the three always sum to FULL.
    """

    kind = "fuzzy_labels"
    knots: Annotated[tuple[tuple[Knot, Knot, Knot, Knot], ...], Field(min_length=1, max_length=256)]

    @model_validator(mode="after")
    def _are_ordered(self) -> FuzzyLabels:
        if not all(a < b <= c < d for a, b, c, d in self.knots):
            raise ValueError("knots must rise, and only the middle two may be equal")
        return self

    def result(self, *inputs: Value) -> Value:
        if len(inputs) != len(self.knots) or any(x.scalar() not in INT16.range for x in inputs):
            raise GraphError(f"needs {len(self.knots)} inputs of 16 bits")
        return Value(DEGREE, LABEL_SETS * len(inputs))

    def reference(self, state: State, *inputs: Array) -> Array:
        knots, x = np.array(self.knots), np.stack(inputs, axis=1)
        above_low, high = (
            (np.clip(x, start, end) - start) * slope(end - start) >> SLOPE_BITS
            for start, end in (knots.T[:2], knots.T[2:])
        )
        memberships = np.stack([FULL - above_low, above_low - high, high], axis=2)
        in_set = np.arange(LABEL_SETS) >> np.arange(len(LABELS))[:, np.newaxis] & 1
        return np.asarray(memberships @ in_set).reshape(len(x), -1)

    def emit(self, ctx: EmitContext, *inputs: Expr) -> Operand:
        knots = np.reshape(self.knots, (-1, 2, 2))
        ramps = np.dstack([knots, slope(knots[..., 1] - knots[..., 0])]).tolist()
        result = ctx.local("", DEGREE, ctx.length, _FAST if ctx.plain_ints else UINT8)
        names = tuple(source.name for source in ctx.sources)
        is_narrow = all(
            x.range - Range.point(knots[place]) in INT16.range
            for x, knots in zip(inputs, self.knots, strict=True)
            for place in (0, 2)
        )
        notes = [source.physical(*knots) for source, knots in zip(ctx.sources, self.knots, strict=True)]
        ctx.render(
            result=result,
            inputs=list(
                zip(_input_offsets(ctx, names), (x.to(INT) for x in inputs), ramps, notes, strict=True)
            ),
            is_narrow=is_narrow,
            ramp=ctx.unit.shared_name(("fuzzy ramp", is_narrow, result.ctype), "ramp"),
            match=ctx.helper(
                "match_labels",
                None,
                "" if ctx.plain_ints else "u8",
                sets=_label_sets(ctx),
                degree=result.ctype,
            ),
        )
        return replace(result.vector, names=names)


def _input_offsets(ctx: EmitContext, names: Sequence[str]) -> list[str]:
    return ctx.unit.enumeration("input", names, "Where each input's matches start.", LABEL_SETS)


def _label_sets(ctx: EmitContext) -> list[str]:
    words = ["nothing", *map(label_words, range(1, LABEL_SETS - 1)), "any"]
    return ctx.unit.enumeration("is", words, "Sets of labels.")


class Rule(Record):
    """From `source` go to `target` if every input is in its set of `labels`."""

    source: StateIndex
    target: StateIndex
    labels: Annotated[tuple[Annotated[int, Field(ge=1, lt=LABEL_SETS)], ...], Field(min_length=1)]

    def columns(self) -> list[int]:
        """Source, target, and the element of `FuzzyLabels` to read for each input."""
        return [self.source, self.target, *(LABEL_SETS * x + chosen for x, chosen in enumerate(self.labels))]


class WeightedRule(Rule):
    weight: Annotated[int, Field(ge=1, le=FULL)]

    def columns(self) -> list[int]:
        return [*super().columns(), self.weight]


class _Machine(Operator):
    states: Annotated[tuple[str, ...], Field(min_length=2, max_length=255)]

    def _check(self, rules: Sequence[Rule], matches: Value) -> None:
        if matches.range not in DEGREE:
            raise GraphError(f"its input ({matches.range}) is not a vector of memberships")
        for rule in rules:
            matches.vector(LABEL_SETS * len(rule.labels))
            if max(rule.source, rule.target) >= len(self.states):
                raise GraphError(f"a rule names a state beyond its {len(self.states)}")

    def _state_names(self, ctx: EmitContext) -> list[str]:
        return ctx.unit.enumeration("state", self.states, "The machine's states.")

    def _entries(self, ctx: EmitContext, matches: Vector, rule: Rule) -> list[str]:
        """Where in the matches the rule looks, for each input."""
        numbered = [str(number) for number in range(len(rule.labels))]
        inputs = _input_offsets(ctx, matches.names if _are_labels(matches) else numbered)
        return [
            f"{start} + {_label_sets(ctx)[chosen]}" for start, chosen in zip(inputs, rule.labels, strict=True)
        ]


def _are_labels(matches: Vector) -> bool:
    """Whether `FuzzyLabels` made the vector, so that every input matches the set of all labels in full."""
    return len(matches.names) * LABEL_SETS == matches.length


class FuzzyMachine(_Machine):
    """Activations that sum to exactly FULL. They start level, and stay as they are when no rule fires.

    A rule fires with the least of its source's activation and its matches. A state's share of all
    firing is its new activation: running totals are scaled and rounded down, and then differenced.
    """

    kind = "fuzzy_machine"
    rules: Annotated[tuple[Rule, ...], Field(min_length=1, max_length=4096)]

    @property
    def wants_plain_ints(self) -> bool:
        return True

    def result(self, matches: Value) -> Value:
        self._check(self.rules, matches)
        return Value(DEGREE, len(self.states))

    def reference(self, state: State, matches: Array) -> Array:
        activation = state.setdefault("activation", level_activations(len(self.states)))
        return _run_fuzzy(plain(matches), np.array([rule.columns() for rule in self.rules]), activation)

    def emit(self, ctx: EmitContext, matches: Vector) -> Operand:
        count = len(self.states)
        activation = ctx.member("", DEGREE, count, note="of each state; they sum to 255")
        for index, level in enumerate(level_activations(count).tolist()):
            ctx.unit.presets.append((Variable(activation.at(index).text, DEGREE, UINT8), level))
        states, least, sources = self._state_names(ctx), ctx.helper("weaker"), defaultdict(list)
        for rule in self.rules:
            entries = zip(self._entries(ctx, matches, rule), rule.labels, strict=True)
            terms = [
                f"matches[{at}]"
                for at, chosen in entries
                if chosen < LABEL_SETS - 1 or not _are_labels(matches)
            ]
            sources[rule.source].append((states[rule.target], _least_of(["activation", *terms], least)))
        values = ctx.array(matches, _FAST if matches.array and matches.array.ctype == _FAST else UINT8)
        ctx.signature = (ctx.signature, matches.names, values.ctype)
        ctx.render(
            function=ctx.function("advance_machine"),
            activation=activation,
            matches=values,
            states=states,
            sources=[
                (
                    states[source],
                    ctx.function(f"fire_from_{states[source].lower().removeprefix('state_')}"),
                    rules,
                )
                for source, rules in sources.items()
            ],
            total=INT if DEGREE * len(self.rules) in INT.range else INT32,
            share=ctx.function("share"),
        )
        return activation.operand


def _least_of(terms: Sequence[str], least: str) -> str:
    """By halves, so that the calls never nest deeply."""
    half = len(terms) // 2
    return (
        f"{least}({_least_of(terms[:half], least)}, {_least_of(terms[half:], least)})" if half else terms[0]
    )


class BoostedMachine(_Machine):
    """One current state. Of the rules that leave it, the strongest moves it; of equals, the first.

    A rule's strength is its least match times its weight. With no strength at all, the state stays.
    """

    kind = "boosted_machine"
    rules: Annotated[tuple[WeightedRule, ...], Field(min_length=1, max_length=4096)]
    initial: StateIndex

    def result(self, matches: Value) -> Value:
        self._check(self.rules, matches)
        if self.initial >= len(self.states):
            raise GraphError(f"its first state is beyond its {len(self.states)}")
        return Value(Range(0, len(self.states) - 1))

    def reference(self, state: State, matches: Array) -> Array:
        rules = np.array([rule.columns() for rule in self.rules])
        visited = _run_boosted(plain(matches), rules, state.get("current", self.initial))
        state["current"] = int(visited[-1])
        return visited

    def emit(self, ctx: EmitContext, matches: Vector) -> Operand:
        current = ctx.member("", ctx.range, initial=self.initial, note="the current state")
        states, inputs = self._state_names(ctx), len(self.rules[0].labels)
        columns = {
            "source": Column(UINT8),
            "target": Column(UINT8),
            "tests": Column(Range(0, matches.length - 1).ctype, "each input's entry in the matches", inputs),
            "weight": Column(UINT8, f"out of {FULL}"),
        }
        rows = [
            (states[x.source], states[x.target], self._entries(ctx, matches, x), x.weight) for x in self.rules
        ]
        ctx.signature = (ctx.signature, matches.names)
        ctx.render(
            function=ctx.function("next_state"),
            current=current,
            matches=ctx.array(matches, UINT8),
            rules=ctx.records("boosted rule", columns, rows),
            inputs=inputs,
            least=ctx.helper("min", UINT8) if inputs > 1 else None,
        )
        return current.operand


def level_activations(states: int) -> Array:
    return np.diff(np.arange(states + 1) * FULL // states).astype(np.int64)


@compiled
def _run_fuzzy(matches: Array, rules: Array, activation: Array) -> Array:
    history = np.empty((len(matches), len(activation)), np.int64)
    firing = np.empty_like(activation)
    for t in range(len(matches)):
        firing[:] = 0
        for rule in rules:
            strength = activation[rule[0]]
            for column in rule[2:]:
                strength = min(strength, matches[t, column])
            firing[rule[1]] += strength
        total, running, given = firing.sum(), 0, 0
        for state in range(len(activation)):
            if total > 0:
                running += firing[state]
                activation[state] = running * FULL // total - given
                given += activation[state]
            history[t, state] = activation[state]
    return history


@compiled
def _run_boosted(matches: Array, rules: Array, current: int) -> Array:
    visited = np.empty(len(matches), np.int64)
    for t in range(len(matches)):
        strongest, following = 0, current
        for rule in rules:
            if rule[0] == current:
                match = FULL
                for column in rule[2:-1]:
                    match = min(match, matches[t, column])
                if match * rule[-1] > strongest:
                    strongest, following = match * rule[-1], rule[1]
        current = visited[t] = following
    return visited
