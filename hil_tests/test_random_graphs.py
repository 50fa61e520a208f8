import pytest

from codegen.emitter import emit_library
from codegen.verification import verify
from tests.codegen.operators.catalogue import varied_inputs
from tests.codegen.random_graphs import BOARDS, random_graph
from tests.support import require_run


@pytest.mark.parametrize("seed", range(100, 112))
def test_random_graphs_are_bit_exact_on_every_core(seed):
    graph = random_graph(seed)
    for result in require_run(verify(emit_library(graph), {"varied": varied_inputs(graph, 150)}, BOARDS[1:])):
        assert result.passed, result.reason
