import pytest

from tests.codegen.operators.catalogue import CASES, varied_inputs
from tests.support import EMULATED, assert_bit_exact


@pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)
def test_every_operator_is_bit_exact_on_every_core(case):
    graph = case.graph()
    assert_bit_exact(graph, varied_inputs(graph), EMULATED)
