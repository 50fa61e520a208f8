"""Whatever loads compiles and agrees with the reference, or is refused with the cause."""

import numpy as np
import pytest

from codegen.builder import Builder
from codegen.c.symbols import plain_words
from codegen.emitter import emit_library
from codegen.errors import GraphError
from codegen.ir.reference import Reference
from codegen.operators.forest import Forest
from codegen.operators.mamdani import Mamdani, Rule, Stage, Term
from codegen.operators.sort import Sort
from codegen.ranges import Range
from tests.codegen.operators.catalogue import CASES, varied_inputs
from tests.support import assert_bit_exact


def graph_of(build):
    builder = Builder(25)
    builder.output("y", build(builder.input("x", Range(-100, 100))).with_scale(1))
    return builder.finish()


def interleaved_terms(x):
    knots = [(-99, -99, 99, 99), (0, 10, 10, 20), (80, 90, 90, 100), (20, 30, 30, 40)]
    terms = [Term(variable=variable, knots=each) for variable, each in zip((0, 2, 1, 2), knots, strict=True)]
    grid = {"defuzzifier": "centroid", "low": 0, "half_step": 1, "points": 50, "default": 0}
    stages = [Stage(rules=[Rule(terms=(0,), then=then) for then in thens], **grid) for thens in ([2], [1, 3])]
    return x.builder.apply(Mamdani(terms=terms, stages=stages), x)


def gate_that_opens_twice(x):
    hop = x.builder.every(2)
    shifted = x.window(3).when(hop) + x
    return (shifted * shifted)[1] + (x.when(hop).previous().hold() + x)


def long_chain(x):
    vector = x.window(4)
    for number in range(600):
        vector = (vector + number).clamp(-999, 999) if number % 2 else 7 - vector
    return vector.reduce("sum")


def pyramid(x):
    vector = x.window(44)
    for _ in range(40):
        vector = vector[:-1].maximum(vector[1:])
    return vector


def tree_on_a_constant_flag(x):
    return x.builder.apply(Forest(trees=[[(0, 0), 0, 1]], votes=[[1, 0], [0, 1]]), x.builder.pack([x >= x]))


AWKWARD = [
    interleaved_terms,
    gate_that_opens_twice,
    long_chain,
    pyramid,
    tree_on_a_constant_flag,
    lambda x: (x.window(3) + (x > 500).window(3)).reduce("sum"),
]


@pytest.mark.parametrize("build", AWKWARD)
def test_it_compiles_to_its_reference(build):
    graph = graph_of(build)
    assert_bit_exact(graph, varied_inputs(graph))
    assert len(emit_library(graph).source) < 100_000


def test_a_stage_joins_only_the_terms_of_its_own_output():
    assert Reference(graph_of(interleaved_terms)).run({"x": np.zeros(1)})["y"].tolist() == [[90, 20]]


def test_nodes_may_have_the_names_that_templates_spell():
    case = next(case for case in CASES if case.name == "sax_matcher")
    words = sorted(word for word in plain_words(emit_library(case.graph()).source) if word.isidentifier())
    builder = Builder(25)
    x, y = (builder.input(f"x{index}", limits) for index, limits in enumerate(case.inputs))
    for word in words:
        x = x.previous(initial=1)
        builder.output(f"y {word}", case.build(x, y).named(word))
    assert {"pattern", "i", "state"} <= set(words)
    assert_bit_exact(builder.finish())


def test_a_step_too_large_for_any_stack_is_refused():
    def build(x):
        vector = x.window(8192) * (1 << 40)
        for _ in range(70):
            vector = x.builder.apply(Sort(), vector)
        return vector[0]

    with pytest.raises(GraphError, match="B of stack"):
        emit_library(graph_of(build))
