import numpy as np
import pytest
from matplotlib.figure import Figure
from pydantic import ValidationError

import hartrain
from codegen.errors import GraphError, InputError
from codegen.operators.base import Value
from codegen.operators.dense import Dense
from codegen.operators.forest import Forest
from codegen.operators.kernel_machine import RbfMachine
from codegen.ranges import INT16, Range
from hartrain._support.presentation import Plot
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.features.sensor import Sensor
from hartrain.features.signals import Signals
from hartrain.features.span import Span
from hartrain.features.table import feature_table

SMALL = {"max_features": 4, "folds": 2, "c": 4, "gamma": 1, "max_windows": 450}
CANDIDATES = ["deviation_magnitude", "mean_acc_x", "mean_acc_y", "mean_acc_z", "variance_magnitude"]


@pytest.fixture(scope="module")
def recordings():
    everyone = list(hartrain.simulate("activity", subjects=4))
    last = everyone[-1].subject
    return [r for r in everyone if r.subject != last][::2], [r for r in everyone if r.subject == last][:1]


def recipe(**classifier):
    changes = {"window_s": 2, "candidates": CANDIDATES, "classifier": SMALL | classifier}
    return hartrain.load_recipe("activity-svm", changes)


@pytest.mark.parametrize(
    "classifier",
    [{"kind": kind} for kind in ("svm", "linear-svm", "logistic", "lda", "knn", "mlp", "tree", "forest")]
    + [{"kernel": "polynomial", "ranking": "relieff"}, {"kernel": "linear", "ranking": "none"}],
    ids=str,
)
def test_each_classifier_can_be_named_in_a_recipe(recordings, classifier):
    model = recipe(**classifier).train(recordings[0])
    assert hartrain.evaluate(model, recordings[1])["accuracy"] > 0.8
    assert model.details["full"]["agreement"] >= 0.995


def test_compression_is_reported_and_workers_change_nothing(recordings):
    small = recipe(instructions=230, c=0.1)
    model = small.train(recordings[0])
    assert model.to_json() == small.train(recordings[0], jobs=2).to_json()
    full, compressed = model.details["full"], model.details["compressed"]
    assert compressed["size"] < full["size"]
    assert compressed["score"] == pytest.approx(full["score"], abs=0.1)
    assert not {"deviation_magnitude", "variance_magnitude"} <= set(model.details["features"])
    [plot] = [part for part in small.explain(model)[0].parts if isinstance(part, Plot)]
    plot.draw(figure := Figure())
    assert len(figure.axes[0].lines[0].get_xdata()) == 4


def test_a_class_that_is_shorter_than_a_window_is_named(recordings):
    first = recordings[0][0]
    labels = Labels.from_texts(np.where(np.arange(len(first)) < 10, "hop", "rest"))
    with pytest.raises(InputError, match="only 0 windows are labelled 'hop'"):
        recipe().train([Recording(first.time, first.channels, labels)])


@pytest.mark.parametrize("direction", [1, -1])
def test_circulation_tells_which_way_acceleration_circles(direction):
    time = np.arange(200) / 25
    circle = {
        "acc_x": 1 + np.cos(2 * np.pi * time),
        "acc_y": direction * np.sin(2 * np.pi * time),
        "acc_z": 0 * time,
    }
    recording = Recording(time, circle, Labels.constant("", 200))
    table = feature_table(Span(Signals(Sensor()), 100, 20), ["circulation_xy", "circulation_xz"], [recording])
    assert table.physical[-1] == pytest.approx([direction * np.sin(2 * np.pi * 0.08), 0], abs=0.005)


MACHINE = {"support": [[0]], "weights": [[1]], "offsets": [0], "step_bits": 8, "decay_bits": 3}


@pytest.mark.parametrize(
    ("operator", "parameters"),
    [
        (Dense, {"weights": [[1, 2], [3]], "offsets": [0, 0]}),
        (Dense, {"weights": [[1]], "offsets": []}),
        (RbfMachine, MACHINE | {"groups": [{"rows": 2, "decisions": [0]}]}),
        (RbfMachine, MACHINE | {"groups": [{"rows": 1, "decisions": [1]}]}),
        (Forest, {"trees": [[[0, 1], 0]], "votes": [[1, 0]]}),
        (Forest, {"trees": [[0, 0]], "votes": [[1, 0]]}),
        (Forest, {"trees": [[]], "votes": [[1, 0]]}),
        (Forest, {"trees": [[1]], "votes": [[1, 0]]}),
    ],
)
def test_malformed_parameters_from_a_model_file_are_refused(operator, parameters):
    with pytest.raises(ValidationError):
        operator.model_validate(parameters)


def test_a_sum_that_could_pass_32_bits_stops_compilation():
    with pytest.raises(GraphError, match="a sum of products"):
        Dense(weights=[[32767] * 3], offsets=[0]).result(Value(INT16.range, 3))
    wide = RbfMachine.model_validate(
        MACHINE | {"support": [[0] * 5], "groups": [{"rows": 1, "decisions": [0]}]}
    )
    with pytest.raises(GraphError, match="a squared distance"):
        wide.result(Value(Range(0, 32767), 5))
