"""Stored model files must open for ever and answer as they did, and the C is reviewed whenever it changes.

Run with UPDATE_GOLDEN=1 to rewrite the C. A stored model and its digest are never rewritten.
"""

import hashlib
import json
import os

import pytest

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.ir.model_file import read_model_file
from codegen.ir.reference import Reference
from tests.released.stored import GOLDEN, NAMES, fixed_inputs, stored_graph

DIGESTS = {
    "activity": "f0ca192e02913619",
    "activity_michigan": "2689b5699840b24a",
    "activity_sax": "403c2313d2b5be5a",
    "activity_svm": "8dffb4371e82fbe7",
    "bracelet": "86994147cf757b75",
    "fall": "f7db8bffa90ed83a",
    "forest": "cbbba83fb0ce2b51",
    "fuzzy": "983d08facad4cb07",
    "mlp": "180d8e59e3f0cd15",
    "neighbours": "f7f2e6657d33ea0c",
    "polynomial_svm": "e6e5a712491e5302",
    "tip": "4aa0b62a269b9be6",
    "trunk": "0646c11e049c3a26",
}


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_model_answers_as_it_always_did(name):
    graph = stored_graph(name)
    outputs = Reference(graph).run(fixed_inputs(graph)).values()
    # Every node counts too, since an output such as a fall seldom moves.
    firings = Reference(graph).trace(fixed_inputs(graph), graph.by_name)
    nodes = [firings[name].values for name in graph.by_name]
    assert sum(len(values) > 0 for values in nodes) > 0.95 * len(nodes), "the input leaves gates shut"
    digest = hashlib.sha256(b"".join(values.astype("<i8").tobytes() for values in (*outputs, *nodes)))
    assert digest.hexdigest()[:16] == DIGESTS.get(name)


def test_the_c_is_the_same_byte_for_byte():
    library = emit_library(stored_graph("activity"), "activity")
    for path, text in ((GOLDEN / "activity.h", library.header), (GOLDEN / "activity.c", library.source)):
        if os.environ.get("UPDATE_GOLDEN"):
            path.write_text(text)
        assert text == path.read_text()


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda model: model.update(format_version=2), "needs a newer hartrain"),
        (lambda model: model.pop("nodes"), "nodes: Field required"),
        (lambda model: model["nodes"].reverse(), "is not an earlier node"),
        (lambda model: model["nodes"][-1].update(op="eval"), "unknown operator 'eval'"),
        (lambda model: model["nodes"][-1].update(inputs=[]), "cannot take 0 inputs"),
        (lambda model: model["nodes"][0]["parameters"].update(high=2**62), "could overflow"),
        (lambda model: model["outputs"][1].update(scale=1e308), "a scale must lie"),
        (lambda model: model["outputs"][0].update(labels=["only"]), "outnumber its 1 labels"),
    ],
)
def test_a_damaged_model_is_refused_with_its_cause(tmp_path, damage, message):
    model = json.loads((GOLDEN / "activity.json").read_text())
    damage(model)
    (tmp_path / "damaged.json").write_text(json.dumps(model))
    with pytest.raises(InputError, match=f"damaged.json: .*{message}"):
        read_model_file(tmp_path / "damaged.json")
