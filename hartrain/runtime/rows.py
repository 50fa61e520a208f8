"""A converted estimator's answers for rows of features, from its graph alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic import ValidationError
from scipy.sparse import issparse

from codegen.errors import InputError, first_problem
from codegen.ir.graph import Graph, Scale
from codegen.ir.model_file import ModelFile
from codegen.ir.passes import drop_dead_nodes
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from codegen.operators.sources import Input
from codegen.record import Record
from hartrain._support.progress import log
from hartrain.data.recording import Floats


class Column(Record):
    name: str
    node: str | None  # that holds its counts; none if the estimator never reads it
    scale: Scale
    valid: tuple[float, float] | None = None  # beyond which the estimator may saturate


class Layout(Record):
    """What `details["table"]` holds."""

    columns: tuple[Column, ...]
    named: bool = False  # a data frame must have these names
    classes: tuple[bool | int | float | str, ...] = ()  # of the type that the estimator was fitted with


@dataclass(frozen=True)
class RowModel:
    graph: Graph  # whose inputs are the columns
    layout: Layout

    @classmethod
    def of(cls, model: ModelFile) -> RowModel:
        graph = model.graph
        if "table" in model.details:
            try:
                layout = Layout.model_validate(model.details["table"])
            except ValidationError as error:
                raise InputError(f"the model's details.table: {first_problem(error)}") from None
            return cls(from_columns(graph, layout.columns), layout)
        if "classifier" not in model.details or graph.output("label") is None:
            raise InputError("this model takes recordings, not rows of features: use run() or evaluate()")
        # A file from before the layout was stored.
        columns = [Column(name=node.name, node=node.name, scale=node.scale) for node in graph.inputs]
        are_numbers = all(name.lstrip("-").isdecimal() for name in model.classes)
        classes = tuple(map(int, model.classes)) if are_numbers else model.classes
        return cls(graph, Layout(columns=tuple(columns), classes=classes))

    def rows(self, X: Any) -> Floats:
        """Checked, and with a warning of what the integers cannot follow."""
        columns = self.layout.columns
        values = as_rows(X, len(columns), [column.name for column in columns] if self.layout.named else ())
        outside = self.outside(values)
        if outside.any():
            worst = columns[int(outside.sum(axis=0).argmax())]
            assert worst.valid is not None
            log.warning(
                "%d of %d rows lie beyond the model's limits, where it may saturate: "
                "%s is valid from %g to %g. Convert it with rows that reach that far",
                *(outside.any(axis=1).sum(), len(values), worst.name, *worst.valid),
            )
        for column, given in zip(columns, values.T, strict=True):
            if (
                column.node
                and column.scale == 1
                and np.abs(given - np.rint(given)).max() > 0.01 * np.ptp(given)
            ):
                log.warning("%s takes whole numbers, as in the rows that it was converted with", column.name)
        return values

    def outside(self, values: Floats) -> NDArray[np.bool_]:
        low, high = np.transpose([column.valid or (-np.inf, np.inf) for column in self.layout.columns])
        return np.asarray((values < low) | (values > high))

    def counts(self, values: Floats) -> dict[str, Array]:
        counts = {node.name: np.zeros(len(values), dtype=np.int64) for node in self.graph.inputs}
        for column, given in zip(self.layout.columns, values.T, strict=True):
            if column.node is not None:
                limits = self.graph.values[column.node].range
                counts[column.node] = (
                    np.rint(given / column.scale).clip(limits.low, limits.high).astype(np.int64)
                )
        return counts

    def outputs(self, values: Floats) -> dict[str, NDArray[Any]]:
        """Numbers in their units, and a label as its index."""
        found = Reference(self.graph).run(self.counts(values))
        return {out.name: found[out.name] * (1 if out.labels else out.scale) for out in self.graph.outputs}

    def predict(self, X: Any) -> NDArray[Any]:
        first = self.graph.outputs[0]
        answers = self.outputs(self.rows(X))[first.name]
        if first.labels and len(first.labels) != len(self.layout.classes):
            raise InputError("the model's details.table has other classes than its output")
        return np.array(self.layout.classes)[answers] if first.labels else answers

    def output(self, X: Any, name: str, remedy: str) -> Floats:
        if self.graph.output(name) is None:
            raise InputError(f"the model has no {name}: {remedy}")
        return self.outputs(self.rows(X))[name]


def as_rows(X: Any, width: int, names: Sequence[str] = ()) -> Floats:
    """A table of finite numbers. If it has column names, they must be `names`, where those are given."""
    if len(names) and hasattr(X, "columns") and list(X.columns) != list(names):
        raise InputError(
            f"X must have the columns that the pipeline was fitted on, in order: {', '.join(names)}"
        )
    try:
        values = np.asarray(X.toarray() if issparse(X) else X, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError("X must be a table of numbers") from None
    if values.ndim != 2 or not len(values) or values.shape[1] != width:
        raise InputError(f"X has the shape {values.shape}, not rows of {width} features")
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"X[{row}, {column}] is {values[row, column]}: a device has no missing values")
    return values


def from_columns(graph: Graph, columns: Sequence[Column]) -> Graph:
    """The part of the graph after these nodes, which become its inputs. It fires on every row."""
    cut = {column.node for column in columns if column.node is not None}
    if unknown := cut - set(graph.by_name):
        raise InputError(f"the model's details.table names the node {min(unknown)!r}, which does not exist")
    if all(node.when is None for node in graph.nodes) and cut <= {node.name for node in graph.inputs}:
        return graph
    live, nodes = {output.node for output in graph.outputs}, []
    for node in reversed(graph.nodes):
        if node.name in cut:
            limits = graph.values[node.name].range
            nodes.append(replace(node, op=Input(low=limits.low, high=limits.high), inputs=(), when=None))
        elif node.name in live or node is graph.inputs[0]:
            live.update(node.inputs)
            nodes.append(replace(node, when=None))
    return drop_dead_nodes(replace(graph, nodes=tuple(reversed(nodes))))
