"""One trained classifier through each generator that supports it, at its best settings."""

import copy
from collections.abc import Iterator
from dataclasses import replace

import emlearn
import m2cgen
import micromlgen
import numpy as np
from measure import BOARDS, Entry
from render import render, svm_context
from sklearn.ensemble import RandomForestClassifier
from sklearn.svm import SVC
from training import Task

import hartrain
from codegen.builder import Builder
from codegen.emitter import emit_library
from codegen.ranges import INT16, INT32, UINT8
from codegen.verification.streams import Stream


def entries(task: Task) -> Iterator[Entry]:
    """hartrain's comes first."""
    classifier = task.pipeline[-1]
    yield _ours("hartrain", task)
    count = task.unseen.shape[1]
    if isinstance(classifier, SVC):
        for budget in (2000, 1400, 1000, 700):
            yield _ours(f"hartrain, `instructions={budget}`", task, y=task.labels, instructions=budget)
        cmsis = _peer("CMSIS-DSP", task, render("cmsis_svm.c", **svm_context(classifier)), "predict(x)")
        yield replace(cmsis, boards=tuple(board for board in BOARDS if board.startswith("cortex")))
    elif isinstance(classifier, RandomForestClassifier):
        yield _ours("hartrain, compact", task, compact=True)
        for method in ("inline", "loadable"):
            code = emlearn.convert(classifier, method=method, dtype="int16_t").save(name="trees")
            yield _peer(f"emlearn {method}", task, code, f"trees_predict(x, {count})", "int16_t")
    else:
        # Only emlearn has a network. Its inline and fixed-point ones do not work in this release.
        # The softmax is left out, as it cannot change the label.
        activations = [classifier.activation] * (len(classifier.coefs_) - 1) + ["identity"]
        code = emlearn.net.c_generate_net_loadable(
            activations, classifier.coefs_, classifier.intercepts_, "net"
        )
        yield _peer("emlearn", task, code, f"net_predict(x, {count})")
        return

    code = render("m2cgen.c", code=m2cgen.export_to_c(classifier), classes=len(classifier.classes_))
    yield _peer("m2cgen", task, code, "predict(x)")
    code = render("micromlgen.c", code=_micromlgen(classifier))
    yield replace(_peer("micromlgen", task, code, "Eloquent::ML::Port::Model().predict(x)"), language="c++")


def _micromlgen(classifier) -> str:
    if isinstance(classifier, SVC):
        # With two classes it gives the intercept the wrong sign, and half the answers would be wrong.
        classifier = copy.copy(classifier)
        classifier.intercept_ = -classifier.intercept_
    # On this platform the support vectors are floats; otherwise they are passed as doubles.
    return micromlgen.port(classifier, classname="Model", platform=micromlgen.platforms.ATTINY)


def _ours(name: str, task: Task, **options) -> Entry:
    """A forest votes by majority, as emlearn's and micromlgen's do."""
    model = hartrain.from_sklearn(task.pipeline, task.examples, majority_vote=True, **options)
    columns = {f"x{index}": column for index, column in enumerate(task.unseen.T.astype(np.int64))}
    return Entry(name, emit_library(model.graph), [Stream("unseen", columns)])


def _peer(name: str, task: Task, definitions: str, call: str, element: str = "float") -> Entry:
    """Floats travel through the harness as the integers with their bits."""
    is_float = element == "float"
    carrier, rows = (
        (INT32, task.unseen.astype(np.float32).view(np.int32)) if is_float else (INT16, task.unseen)
    )
    names, builder = [f"x{i}" for i in range(rows.shape[1])], Builder(rate_hz=1)
    inputs = [builder.input(column, carrier.range) for column in names]
    builder.output("label", builder.pack(inputs).reduce("max").clamp(0, UINT8.range.high))
    scaler = [
        pair for _, step in task.pipeline.steps[:-1] for pair in zip(step.mean_, step.scale_, strict=True)
    ]
    library = replace(
        emit_library(builder.finish()),
        header=render("classifier.h", carrier=carrier, element=element, names=names),
        source=render(
            "classifier.c", definitions=definitions, element=element, names=names, scaler=scaler, call=call
        ),
    )
    return Entry(name, library, [Stream("unseen", dict(zip(names, rows.T.astype(np.int64), strict=True)))])
