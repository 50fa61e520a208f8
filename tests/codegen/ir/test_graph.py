"""Range analysis, clocks and passes."""

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.errors import GraphError
from codegen.ir.graph import Graph, Node, Output
from codegen.ir.passes import drop_dead_nodes, fold_constants, merge_common_nodes
from codegen.ir.reference import Reference
from codegen.operators.filter import Filter, Section
from codegen.operators.scalar import Add, Multiply
from codegen.operators.sources import Constant, Input
from codegen.ranges import INT32, Range

X = Node("x", Input(low=-10, high=10))


def run(build, values, limits=INT32.range):
    builder = Builder(25)
    builder.output("y", build(builder.input("x", limits)))
    return Reference(builder.finish()).run({"x": np.array(values)})["y"].tolist()


def graph_of(*nodes):
    return Graph(25, nodes, (Output(name="y", node=nodes[-1].name),))


@pytest.mark.parametrize(
    ("build", "values", "expected"),
    [
        (lambda x: x >> 1, [-3, -1, 3], [-2, -1, 1]),
        (lambda x: x.rounded_shift(1), [-3, -1, 1, 3], [-1, 0, 1, 2]),
        (lambda x: x.divided_by(2), [-3, 3], [-1, 1]),
        (lambda x: x.divided_by(-2), [-3, 3], [1, -1]),
        (lambda x: x.remainder(3), [-4, 4], [-1, 1]),
        (lambda x: abs(x).sqrt(), [0, 15, 16, 2**31 - 1], [0, 3, 4, 46340]),
        (lambda x: x.window(3), [5, 6], [[5, 5, 5], [5, 5, 6]]),
        (lambda x: x.window(3).reduce("sum"), [5, 6, 7, 8], [15, 16, 18, 21]),
        (lambda x: x.window(3).arg_max(), [1, 2, 2], [0, 2, 1]),
        (lambda x: x.delayed(2), [5, 6, 7, 8], [5, 5, 5, 6]),
        (lambda x: x.block("sum", 2), [1, 2, 3, 4, 5], [0, 3, 3, 7, 7]),
        (lambda x: x.block("sum", 2).pulse(), [1, 2, 3, 4, 5], [0, 3, 0, 7, 0]),
        (lambda x: x.accumulate(Range(-2, 5)), [3, 3, -1, -9, 1], [3, 5, 4, -2, -1]),
        (lambda x: x.streak(2), [1, 1, 1, 0, 7], [1, 2, 2, 0, 1]),
        (lambda x: x.when(x > 0).previous(), [0, 4, -1, 6, 7], [0, 4, 4, 4, 6]),
    ],
)
def test_the_documented_arithmetic(build, values, expected):
    assert run(build, values) == expected


def test_inputs_are_clamped_on_entry():
    assert run(lambda x: x + 1, [-99, 3, 10**9], Range(-10, 10)) == [-9, 4, 11]


def test_overflow_stops_compilation_and_names_the_node():
    wide = Node("wide", Input(low=0, high=2**40))
    with pytest.raises(GraphError, match=r"node 'energy' \(multiply\): could overflow"):
        graph_of(wide, Node("energy", Multiply(), ("wide", "wide")))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda x: x.divided_by(x), "could be zero"),
        (lambda x: x * 0.5, "not a whole number"),
        (lambda x: x.sqrt(), "could be negative"),
        (lambda x: x.lookup([1, 2]), "outside the table"),
        (lambda x: x.window(3)[x], "outside a vector"),
        (lambda x: x + (x >> 1), "a count is worth"),
        (lambda x: x.when(x > 0) + x.when(x < 0), "unrelated clocks"),
        (lambda x: x.when(x.window(2)), "needs a scalar"),
        (
            lambda x: x.builder.apply(
                Filter(bits=8, sections=[Section(order=1, drive=600, low_out=256, error_out=0)]), x
            ),
            "unstable",
        ),
    ],
)
def test_what_cannot_be_proved_safe_is_refused(build, cause):
    with pytest.raises(GraphError, match=cause):
        run(build, [0])


def test_a_value_cannot_be_read_when_it_has_not_fired():
    with pytest.raises(GraphError, match="hold that value first"):
        graph_of(X, Node("gated", Add(), ("x", "x"), when="x"), Node("y", Add(), ("gated", "x")))


@pytest.mark.parametrize(
    ("limits", "name"),
    [
        ((0, 255), "uint8_t"),
        ((-1, 127), "int8_t"),
        ((0, 256), "int16_t"),
        ((0, 65535), "uint16_t"),
        ((-1, 65535), "int32_t"),
        ((0, 2**32), "int64_t"),
    ],
)
def test_a_value_takes_the_narrowest_type(limits, name):
    assert Range(*limits).ctype.name == name


def test_equal_nodes_merge_and_so_do_their_readers():
    twins = [Node(f"sum{n}", Add(), ("x", "x")) for n in "12"]
    readers = [Node(f"product{n}", Multiply(), (f"sum{n}", "x")) for n in "12"]
    merged = merge_common_nodes(graph_of(X, *twins, *readers))
    assert [node.name for node in merged.nodes] == ["x", "sum1", "product1"]
    assert merged.outputs[0].node == "product1"


def test_dead_nodes_go_but_inputs_stay():
    graph = graph_of(
        X, Node("unread", X.op), Node("dead", Multiply(), ("x", "x")), Node("y", Add(), ("x", "x"))
    )
    assert [node.name for node in drop_dead_nodes(graph).nodes] == ["x", "unread", "y"]


def test_a_node_with_one_possible_value_is_a_constant():
    graph = graph_of(X, Node("zero", Constant(value=0)), Node("y", Multiply(), ("x", "zero")))
    assert fold_constants(graph).nodes[-1].op == Constant(value=0)
