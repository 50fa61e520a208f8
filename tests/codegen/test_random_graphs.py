from hypothesis import Phase, given, settings

from codegen.ir.reference import Reference
from tests.codegen.operators.catalogue import varied_inputs
from tests.codegen.random_graphs import graphs
from tests.support import assert_bit_exact


@settings(max_examples=40, phases=[Phase.generate])
@given(graphs())
def test_random_graphs_compile_to_their_reference(graph):
    assert_bit_exact(graph, varied_inputs(graph, 150))


@settings(max_examples=100, phases=[Phase.generate])
@given(graphs())
def test_random_graphs_stay_in_their_ranges(graph):
    for name, firings in Reference(graph).trace(varied_inputs(graph, 150), graph.by_name).items():
        limits = graph.values[name].range
        assert ((limits.low <= firings.values) & (firings.values <= limits.high)).all(), name
