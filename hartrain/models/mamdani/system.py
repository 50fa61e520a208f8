"""A whole fuzzy system, and its lowering to the `mamdani` operator."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field, model_validator

from codegen.builder import Builder, Signal
from codegen.ir.reference import Reference
from codegen.operators import mamdani
from codegen.operators.base import Array
from codegen.operators.mamdani_reference import FULL_GRADE
from codegen.ranges import INT32
from hartrain._support.presentation import Plot, Table
from hartrain._support.settings import Settings
from hartrain.features.table import FeatureTable
from hartrain.models.mamdani.rules import Rule, parse_rules
from hartrain.models.mamdani.variables import FuzzyInput, FuzzyOutput

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class FuzzySystem(Settings):
    """Outputs are worked out in order, so the rules of one may read those before it."""

    inputs: Annotated[tuple[FuzzyInput, ...], Field(min_length=1, max_length=64)]
    outputs: Annotated[tuple[FuzzyOutput, ...], Field(min_length=1, max_length=16)]
    rules: str

    @model_validator(mode="after")
    def _is_whole(self) -> FuzzySystem:
        names = [variable.name for variable in (*self.inputs, *self.outputs)]
        if repeated := [name for name in names if names.count(name) > 1]:
            raise ValueError(f"two variables are named {repeated[0]}")
        if sum(map(len, self._terms().values())) > mamdani.MAX_ITEMS:
            raise ValueError(f"there are more than {mamdani.MAX_ITEMS} terms")
        rules = self.parsed_rules()
        if len(rules) > mamdani.MAX_RULES:
            raise ValueError(f"there are more than {mamdani.MAX_RULES} rules, counting each side of an `or`")
        for output in self.outputs:
            if not any(rule.conclusion.variable == output.name for rule in rules):
                raise ValueError(f"no rule concludes on {output.name}")
        if not self.used_inputs():
            raise ValueError("no rule reads an input")
        return self

    def parsed_rules(self) -> list[Rule]:
        return parse_rules(self.rules, self._terms(), [output.name for output in self.outputs])

    def used_inputs(self) -> list[FuzzyInput]:
        read = {clause.variable for rule in self.parsed_rules() for clause in rule.conditions}
        return [variable for variable in self.inputs if variable.name in read]

    def lower(self, inputs: Mapping[str, Signal]) -> dict[str, Signal]:
        """Each output by name, from a signal for each input that the rules read."""
        op, counted = self._operator(inputs)
        counts = (
            counted[0].builder.apply(op, *counted).named("conclusions", "a value for each stage of rules")
        )
        return {output.name: output.value(counts[index]) for index, output in enumerate(self.outputs)}

    def replay(self, table: FeatureTable, output: str) -> Array:
        """The integers that `lower` would give on a table of the inputs, without computing those again."""
        builder = Builder(1)
        columns = zip(table.names, table.scales.tolist(), strict=True)
        op, counted = self._operator(
            {name: builder.input(name, INT32.range, scale) for name, scale in columns}
        )
        inputs = _evaluated(counted, dict(zip(table.names, table.values.T, strict=True)))
        counts = op.infer(inputs, [stage.default for stage in op.stages], np.diff(table.piece, prepend=-1))
        index = [variable.name for variable in self.outputs].index(output)
        value = self.outputs[index].value(Builder(1).input("counts", INT32.range))
        return _evaluated([value], {"counts": counts[:, index]})[:, 0]

    def parts(self) -> list[Table | Plot]:
        """Its terms and rules, for people."""
        shaped = [variable for variable in (*self.used_inputs(), *self.outputs) if variable.terms]
        terms = [
            [variable.name, name, ", ".join(f"{knot:.4g}" for knot in knots)]
            for variable in shaped
            for name, knots in variable.terms.items()
        ]
        rules = [[text] for text in dict.fromkeys(rule.text for rule in self.parsed_rules())]
        rows = -(-len(shaped) // 3)

        def draw(figure: Figure) -> None:
            for number, variable in enumerate(shaped, 1):
                axes = figure.add_subplot(rows, 3, number)
                for name, knots in variable.terms.items():
                    axes.plot(knots, (0, 1, 1, 0), label=name)
                axes.set(xlabel=variable.name, xlim=variable.limits, yticks=(0, 1))
                axes.legend(fontsize="small")

        return [
            Table(["variable", "term", "knots"], terms),
            Plot("How far each value belongs to each term", draw, (9.0, 2.0 * rows)),
            Table(["rule"], rules),
        ]

    def _terms(self) -> dict[str, Sequence[str]]:
        terms: dict[str, Sequence[str]] = {variable.name: list(variable.terms) for variable in self.inputs}
        return terms | {output.name: output.classes or list(output.terms) for output in self.outputs}

    def _operator(self, inputs: Mapping[str, Signal]) -> tuple[mamdani.Mamdani, list[Signal]]:
        counted = {variable.name: variable.counted(inputs[variable.name]) for variable in self.used_inputs()}
        knots = {name: terms for name, (_, terms) in counted.items()}
        knots |= {output.name: output.knots() for output in self.outputs}
        terms = {
            (variable, name): mamdani.Term(variable=index, knots=corners, note=f"{variable} is {name}")
            for index, variable in enumerate(knots)
            for name, corners in knots[variable].items()
        }
        index_of = {key: index for index, key in enumerate(terms)}

        def lowered(rule: Rule) -> mamdani.Rule:
            tested = [(index_of[clause.variable, clause.term], clause.negated) for clause in rule.conditions]
            return mamdani.Rule(
                terms=tuple(term for term, negated in tested if not negated),
                not_terms=tuple(term for term, negated in tested if negated),
                then=index_of[rule.conclusion.variable, rule.conclusion.term],
                weight=round(rule.weight * FULL_GRADE),
                note=rule.text,
            )

        rules = self.parsed_rules()
        stages = tuple(
            output.stage([lowered(rule) for rule in rules if rule.conclusion.variable == output.name])
            for output in self.outputs
        )
        op = mamdani.Mamdani(terms=tuple(terms.values()), stages=stages)
        return op, [signal for signal, _ in counted.values()]


def _evaluated(signals: Sequence[Signal], inputs: Mapping[str, Array]) -> Array:
    graph, nodes = signals[0].builder.probe(signals)
    fired = Reference(graph).trace(inputs, nodes)
    return np.column_stack([fired[node].values for node in nodes])
