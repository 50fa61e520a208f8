import pytest

from codegen.ir.passes import optimise
from codegen.ir.reference import Reference
from codegen.operators import operator_types
from tests.codegen.operators.catalogue import CASES, varied_inputs
from tests.codegen.random_graphs import assert_passes_keep_outputs, random_graph
from tests.support import assert_bit_exact

# Every case has a turn, and one whose result was folded away has a second.
SEEDS = (*range(len(CASES) // 2 + 1), 20 + len(CASES) // 2)


def test_the_graphs_hold_every_operator_nested_gates_and_calibration():
    graphs = [optimise(random_graph(seed)) for seed in SEEDS]
    assert set(operator_types()) - {node.op.kind for graph in graphs for node in graph.nodes} == set()
    assert max(len(clock) for graph in graphs for clock in graph.clocks.values()) >= 3


@pytest.mark.parametrize("seed", SEEDS)
def test_a_random_graph_keeps_its_ranges_and_compiles_to_its_reference(seed):
    graph = random_graph(seed)
    inputs = varied_inputs(graph, 150)
    for name, firings in Reference(graph).trace(inputs, graph.by_name).items():
        limits = graph.values[name].range
        assert ((limits.low <= firings.values) & (firings.values <= limits.high)).all(), name
    assert_passes_keep_outputs(graph, inputs)
    assert_bit_exact(graph, inputs)
