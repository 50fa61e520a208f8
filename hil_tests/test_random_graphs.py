from hypothesis import Phase, given, settings

from tests.codegen.operators.catalogue import varied_inputs
from tests.codegen.random_graphs import graphs
from tests.support import assert_bit_exact


@settings(max_examples=20, phases=[Phase.generate])
@given(graphs())
def test_random_graphs_are_bit_exact_with_16_and_32_bit_int(graph):
    assert_bit_exact(graph, varied_inputs(graph, 150), ("cortex-m0", "atmega328p"))
