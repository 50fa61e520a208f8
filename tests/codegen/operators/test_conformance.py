"""Every operator is held to its range rule, its reference and its C. hil_tests/ adds the emulated boards."""

import itertools

import numpy as np
import pytest

from codegen.ir.model_file import ModelFile, read_model_file
from codegen.ir.reference import Reference
from codegen.operators import operator_types
from tests.codegen.operators.catalogue import CASES, varied_inputs
from tests.support import assert_bit_exact

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


def test_every_operator_has_a_case():
    used = {node.op.kind for case in CASES for node in case.graph().nodes}
    assert set(operator_types()) - used == set()


@each_case
def test_values_stay_in_their_ranges(case):
    graph = case.graph()
    for name, firings in Reference(graph).trace(varied_inputs(graph, 1500), graph.by_name).items():
        limits = graph.values[name].range
        assert firings.values.dtype == np.int64
        assert ((limits.low <= firings.values) & (firings.values <= limits.high)).all(), name


@each_case
def test_the_reference_can_be_fed_in_any_chunks(case):
    graph = case.graph(gated=True)
    inputs = varied_inputs(graph)
    whole, reference = Reference(graph).run(inputs), Reference(graph)
    cuts = [0, 1, 2, 2, 9, 10, 133, 400]
    parts = [reference.run({k: v[a:b] for k, v in inputs.items()}) for a, b in itertools.pairwise(cuts)]
    for name, values in whole.items():
        np.testing.assert_array_equal(np.concatenate([part[name] for part in parts]), values)


@each_case
def test_it_survives_the_model_file(case, tmp_path):
    model = ModelFile(case.graph())
    (tmp_path / "model.json").write_text(model.to_json(), encoding="utf-8")
    assert read_model_file(tmp_path / "model.json") == model


@each_case
def test_the_c_equals_the_reference_behind_a_gate(case):
    graph = case.graph(gated=True)
    assert_bit_exact(graph, varied_inputs(graph))
