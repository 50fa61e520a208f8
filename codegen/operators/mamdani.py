"""Mamdani fuzzy inference, in one stage or a hierarchy of them."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import accumulate
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from codegen.c.context import EmitContext
from codegen.c.expression import Expr
from codegen.c.storage import Column, Operand, Records, Variable
from codegen.errors import GraphError
from codegen.operators.base import Array, Operator, State, Value
from codegen.operators.mamdani_reference import FULL_GRADE, GRADE_BITS, infer_tables
from codegen.operators.recurrences import plain
from codegen.ranges import INT16, UINT8, UINT16, Range
from codegen.record import Record

MAX_POINTS = 256
MAX_ITEMS = 255  # of variables, and of terms: one byte indexes each
MAX_RULES = 1024
MAX_CLAUSES = 32

Defuzzifier = Literal["centroid", "mean_of_maximum", "first_of_maximum"]
DEFUZZIFIERS: tuple[Defuzzifier, ...] = ("centroid", "mean_of_maximum", "first_of_maximum")
_Short = Annotated[int, Field(ge=INT16.range.low, le=INT16.range.high)]
_Index = Annotated[int, Field(ge=0, lt=MAX_ITEMS)]
Knots = tuple[_Short, _Short, _Short, _Short]


class Term(Record):
    """A trapezoid over a variable: full from its second knot to its third, and zero beyond the outer two."""

    variable: _Index
    knots: Knots
    note: str = ""


class Rule(Record):
    """Its strength is the least grade of `terms` and of the complements of `not_terms`, times its weight."""

    terms: Annotated[tuple[_Index, ...], Field(max_length=MAX_CLAUSES)] = ()
    not_terms: Annotated[tuple[_Index, ...], Field(max_length=MAX_CLAUSES)] = ()
    then: _Index
    weight: Annotated[int, Field(ge=0, le=FULL_GRADE)] = FULL_GRADE
    note: str = ""


class Stage(Record):
    """An output, sampled at `points` places `2 * half_step` apart, the first at `low + half_step`."""

    rules: Annotated[tuple[Rule, ...], Field(min_length=1, max_length=MAX_RULES)]
    defuzzifier: Defuzzifier
    low: _Short
    half_step: Annotated[int, Field(ge=1)]
    points: Annotated[int, Field(ge=2, le=MAX_POINTS)]
    default: _Short  # its value at first, and when no rule fires
    holds: bool = False  # when no rule fires it keeps its last value instead

    @property
    def range(self) -> Range:
        sampled = Range(self.low + self.half_step, self.low + (2 * self.points - 1) * self.half_step)
        return sampled | Range.point(self.default)


class Mamdani(Operator):
    """Rules clip their conclusions (min), which are joined (max) and defuzzified. Gives a value a stage.

    The variables are the inputs, then the stages' outputs. Stages run in order, so a rule sees the new value
    of an earlier stage, and that of the last firing for its own stage or a later one.
    """

    kind = "mamdani"
    inlines_inputs = True
    terms: Annotated[tuple[Term, ...], Field(min_length=1, max_length=MAX_ITEMS)]
    stages: Annotated[tuple[Stage, ...], Field(min_length=1, max_length=16)]

    def result(self, first: Value, *others: Value) -> Value:
        inputs = (first, *others)
        if any(value.scalar() not in INT16.range for value in inputs):
            raise GraphError("its inputs must fit 16 bits")
        variables = len(inputs) + len(self.stages)
        if variables > MAX_ITEMS:
            raise GraphError(f"has more than {MAX_ITEMS} variables")
        if any(term.variable >= variables or sorted(term.knots) != list(term.knots) for term in self.terms):
            raise GraphError("a term needs a variable that exists, and knots in rising order")
        values = self.stages[0].range
        for variable, stage in enumerate(self.stages, len(inputs)):
            values |= stage.range
            for rule in stage.rules:
                if max(rule.then, *rule.terms, *rule.not_terms, 0) >= len(self.terms):
                    raise GraphError("a rule names a term that does not exist")
                if not rule.terms + rule.not_terms or self.terms[rule.then].variable != variable:
                    raise GraphError("a rule needs a condition, and must conclude on its own stage's output")
        if values not in INT16.range:
            raise GraphError("its outputs must fit 16 bits")
        return Value(values, len(self.stages))

    def reference(self, state: State, *inputs: Array) -> Array:
        outputs = state.get("outputs", [stage.default for stage in self.stages])
        results = self.infer(np.stack(inputs, axis=1), outputs, np.zeros(len(inputs[0]), dtype=np.int64))
        state["outputs"] = results[-1].tolist()
        return results

    def infer(self, inputs: Array, outputs: Sequence[int], resets: Array) -> Array:
        """Firings x stages, from firings x inputs and the last outputs. A reset restores the defaults."""
        terms = [(term.variable, *term.knots) for term in self.terms]
        stages = [
            (
                DEFUZZIFIERS.index(stage.defuzzifier),
                stage.low,
                stage.half_step,
                stage.points,
                stage.default,
                stage.holds,
            )
            for stage in self.stages
        ]
        rules = []
        clauses: list[tuple[int, int]] = []
        for number, stage in enumerate(self.stages):
            for rule in stage.rules:
                first = len(clauses)
                clauses += [(term, 0) for term in rule.terms] + [(term, 1) for term in rule.not_terms]
                rules.append((number, first, len(clauses), rule.then, rule.weight))
        tables = (plain(np.array(table)) for table in (terms, clauses, rules, stages))
        return infer_tables(plain(inputs), plain(resets), plain(np.array(outputs)), *tables)

    def emit(self, ctx: EmitContext, *inputs: Expr) -> Operand:
        outputs = ctx.member("", ctx.range, len(self.stages), note="of each stage")
        for index, stage in enumerate(self.stages):
            ctx.unit.presets.append(
                (Variable(outputs.at(index).text, ctx.range, outputs.ctype), stage.default)
            )
        names = [source.name for source in ctx.sources] + [f"output {n + 1}" for n in range(len(self.stages))]
        for term in self.terms:  # whose notes read "effort is high"
            names[term.variable] = term.note.rpartition(" is ")[0] or names[term.variable]
        variables = ctx.unit.enumeration("variable", names, "The inputs, then each stage's output.")
        ctx.signature = (ctx.signature, *variables)
        ctx.render(
            **self._tables(ctx, names, variables),
            function=ctx.function("infer"),
            grade=ctx.function("grade"),
            fire=ctx.function("fire_rules"),
            joined=ctx.function("joined_grade"),
            defuzzify={how: ctx.function(how) for how in {stage.defuzzifier: 0 for stage in self.stages}},
            values=ctx.local("values", INT16.range, len(variables), INT16),
            inputs=[(name, item.to(INT16)) for name, item in zip(variables, inputs, strict=False)],
            stages=list(zip(variables[len(inputs) :], self.stages, strict=True)),
            first_rules=list(accumulate((len(stage.rules) for stage in self.stages), initial=0)),
            outputs=outputs,
            full=FULL_GRADE,
            bits=GRADE_BITS,
        )
        return outputs.operand

    def _tables(self, ctx: EmitContext, names: Sequence[str], variables: Sequence[str]) -> dict[str, Records]:
        # A stage joins a run of terms, which must hold none of another variable.
        order = sorted(range(len(self.terms)), key=lambda number: self.terms[number].variable)
        terms = [self.terms[number] for number in order]
        labels = [term.note or f"{names[term.variable]} {n}" for n, term in zip(order, terms, strict=True)]
        named = dict(zip(order, ctx.unit.enumeration("term", labels, "Fuzzy sets."), strict=True))
        rules = [rule for stage in self.stages for rule in stage.rules]
        term_columns = {"variable": Column(UINT8), "knots": Column(INT16, "of a trapezoid", 4)}
        rule_columns = {
            "tests": Column(UINT8, "terms", max(len(rule.terms + rule.not_terms) for rule in rules)),
            "count": Column(UINT8, "of the tests"),
            "plain": Column(UINT8, "how many come before the negated ones"),
            "then": Column(UINT8),
            "weight": Column(UINT16, f"out of {FULL_GRADE}"),
        }
        output_columns = {
            "first_term": Column(UINT8, "that its rules conclude"),
            "last_term": Column(UINT8),
            "low": Column(INT16, "it is sampled at odd numbers of half steps above this"),
            "half_step": Column(UINT16),
            "points": Column(UINT16),
        }
        rule_rows = [
            (
                [named[n] for n in x.terms + x.not_terms],
                len(x.terms + x.not_terms),
                len(x.terms),
                named[x.then],
                x.weight,
            )
            for x in rules
        ]
        output_rows = []
        for stage in self.stages:
            concluded = sorted((rule.then for rule in stage.rules), key=order.index)
            output_rows.append(
                (named[concluded[0]], named[concluded[-1]], stage.low, stage.half_step, stage.points)
            )
        return {
            "terms": ctx.records(
                "fuzzy term", term_columns, [(variables[x.variable], x.knots) for x in terms]
            ),
            "rules": ctx.records("fuzzy rule", rule_columns, rule_rows, [rule.note for rule in rules]),
            "grids": ctx.records("fuzzy output", output_columns, output_rows),
        }
