"""Probabilities, regression and anomaly detection, beside each peer that has the family.

python benchmarks/peers/families.py [only=WORD]
"""

import os
import sys
import warnings
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

sys.path.append(str(Path(__file__).resolve().parents[1]))

from install import FOLDER, install

install()

import emlearn  # noqa: E402
import m2cgen  # noqa: E402
import micromlgen  # noqa: E402
import numpy as np  # noqa: E402
from measure import Entry, run  # noqa: E402
from render import render  # noqa: E402
from results import publish  # noqa: E402
from sklearn import datasets, ensemble, linear_model, mixture, naive_bayes, neural_network, svm  # noqa: E402
from sklearn.pipeline import make_pipeline  # noqa: E402
from sklearn.preprocessing import StandardScaler  # noqa: E402

import hartrain  # noqa: E402
from codegen.builder import Builder  # noqa: E402
from codegen.emitter import emit_library  # noqa: E402
from codegen.ranges import INT16, INT32  # noqa: E402
from codegen.verification.streams import Stream  # noqa: E402

FEATURES, CLASSES, SEEN, UNSEEN = 10, 4, slice(600), slice(600, 700)
FOREST = {"n_estimators": 10, "max_depth": 6, "random_state": 0}
NETWORK = {"hidden_layer_sizes": 16, "solver": "lbfgs", "max_iter": 60, "random_state": 0}
# What each is asked for, whether it is standardised, and the estimator.
FAMILIES = {
    "Forest, probabilities": ("predict_proba", False, ensemble.RandomForestClassifier(**FOREST)),
    "MLP, probabilities": ("predict_proba", True, neural_network.MLPClassifier(**NETWORK)),
    "Naive Bayes": ("label", False, naive_bayes.GaussianNB()),
    "Linear regression": ("predict", False, linear_model.LinearRegression()),
    "SVR": ("predict", True, svm.SVR(epsilon=0.4)),
    "Forest regression": ("predict", False, ensemble.RandomForestRegressor(**FOREST)),
    "MLP regression": ("predict", True, neural_network.MLPRegressor(**NETWORK)),
    "One-class SVM": ("decision_function", True, svm.OneClassSVM(nu=0.1)),
    "Gaussian mixture": ("score_samples", False, mixture.GaussianMixture(3, random_state=0)),
}
_AS_FLOATS = "#define double float\n#define exp expf\n#define pow powf\n"


@contextmanager
def inside(folder):
    before = Path.cwd()
    os.chdir(folder)
    try:
        yield
    finally:
        os.chdir(before)


def peers(estimator, method):
    """Of each: its name, its C, the statement that runs it, and the type of its inputs."""
    kind, n = type(estimator).__name__, FEATURES
    if "Forest" in kind:
        is_classifier = method == "predict_proba"
        call = f"trees_predict_proba(x, {n}, out->values, {CLASSES})" if is_classifier else None
        for form in ("inline", "loadable"):
            converted = emlearn.convert(
                estimator, method=form, dtype="int16_t", leaf_bits=8 if is_classifier else None
            )
            statement = call or f"out->values[0] = trees_predict(x, {n})"
            yield f"emlearn {form}", converted.save(name="trees"), statement, "int16_t"
    if "MLP" in kind:
        activations = ["relu", estimator.out_activation_]
        code = emlearn.net.c_generate_net_loadable(
            activations, estimator.coefs_, estimator.intercepts_, "net"
        )
        function = "eml_net_predict_proba" if method == "predict_proba" else "eml_net_regress"
        yield "emlearn", code, f"{function}(&net, x, {n}, out->values, {estimator.n_outputs_})", "float"
    elif kind == "GaussianNB":
        with inside(FOLDER):  # emlearn builds a program of its own in ./tmp
            code = emlearn.convert(estimator).save(name="bayes")
        yield "emlearn", code, f"out->answer[0] = eml_bayes_predict(&bayes_model, x, {n})", "float"
        estimator.sigma_ = estimator.var_  # the name that micromlgen knows
        code = micromlgen.port(estimator, classname="Model")
        code = code.replace("#include <cstdarg>", "#define abs fabsf")  # as with libstdc++, or on Arduino
        yield "micromlgen", code, "out->answer[0] = Eloquent::ML::Port::Model().predict(x)", "float"
    elif kind == "GaussianMixture":
        code = emlearn.convert(estimator).save(name="mixture")
        statement = f"float each[3]; mixture_score(x, {n}, each, out->values)"
        yield "emlearn", code, statement, "float"
    else:
        statement = "score(x, out->values)" if method == "predict_proba" else "out->values[0] = score(x)"
        yield "m2cgen", _AS_FLOATS + m2cgen.export_to_c(estimator), statement, "float"


def peer_entry(name, definitions, statement, element, pipeline, rows, width):
    """Floats travel through the harness as the integers with their bits."""
    carrier, rows = (INT32, rows.astype(np.float32).view(np.int32)) if element == "float" else (INT16, rows)
    names, builder = [f"x{i}" for i in range(FEATURES)], Builder(rate_hz=1)
    inputs = [builder.input(column, carrier.range) for column in names]
    builder.output(
        "answer", builder.pack([x * (1 if element == "float" else 65_536) for x in inputs[:width]])
    )
    scaler = [pair for _, step in pipeline.steps[:-1] for pair in zip(step.mean_, step.scale_, strict=True)]
    shared = {"element": element, "names": names}
    library = replace(
        emit_library(builder.finish()),
        header=render("family.h", carrier=carrier, width=width, **shared),
        source=render("family.c", definitions=definitions, scaler=scaler, statement=statement, **shared),
    )
    return Entry(name, library, [stream(rows)], "c++" if name == "micromlgen" else "c")


def stream(rows):
    return Stream("unseen", {f"x{i}": column for i, column in enumerate(rows.T.astype(np.int64))})


def contest(title, method, is_scaled, estimator):
    if method == "predict":
        X, y = datasets.make_friedman1(700, FEATURES, random_state=0)
        y = (y - y.mean()) / y.std()
    else:
        X, y = datasets.make_classification(
            700, FEATURES, n_informative=10, n_redundant=0, n_classes=CLASSES, random_state=0
        )
    X = np.rint(X * 8000 / np.abs(X).max(axis=0))
    pipeline = make_pipeline(*[StandardScaler()] * is_scaled, estimator).fit(X[SEEN], y[SEEN])
    right = getattr(pipeline, method.replace("label", "predict"))(X[UNSEEN]).reshape(100, -1)
    options = [{}, {"compact": True}] if "Forest" in title else [{}]
    models = [
        hartrain.from_sklearn(pipeline, X[SEEN], probabilities=method == "predict_proba", **o)
        for o in options
    ]
    ours = [Entry("hartrain", emit_library(model.graph), [stream(X[UNSEEN])]) for model in models]
    others = [peer_entry(*peer, pipeline, X[UNSEEN], right.shape[1]) for peer in peers(estimator, method)]

    def measured(board):
        """Our costs, and the peers' by name."""
        costs = {}
        for entry in others:
            result = run(entry, board)
            answers = np.ascontiguousarray(result.outputs["answer"]).reshape(right.shape)
            errors = np.abs((answers if method == "label" else answers.view(np.float32)) - right).max(axis=1)
            agreeing = np.mean(errors <= 0.02 * np.ptp(right))
            costs[entry.name + ("" if agreeing > 0.95 else f" (right on {agreeing:.0%})")] = result.costs
        return [run(entry, board).costs for entry in ours], costs

    (own, costs), (own_m0, costs_m0) = measured("cortex-m4"), measured("cortex-m0")
    row = [title]
    for key in ("flash_bytes", "mean"):
        best, peer = min((getattr(each, key), name) for name, each in costs.items())
        bold = "**" * (best < getattr(own[0], key))
        row += [" / ".join(f"{getattr(each, key):,.0f}" for each in own), f"{bold}{best:,.0f} {peer}{bold}"]
    return [*row, min(each.mean for each in costs_m0.values()) / own_m0[0].mean]


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    word = sys.argv[1].removeprefix("only=") if sys.argv[1:] else ""
    publish(
        "Probabilities, regression and anomaly detection beside the peers",
        ["Model", "Flash (B)", "Smallest peer", "Instructions", "Fastest peer", "Speed-up on Cortex-M0"],
        [contest(title, *family) for title, family in FAMILIES.items() if word in title],
        "Models of 10 synthetic 16-bit features on Cortex-M4F; forests as code / with `compact=True`. "
        "**Bold** is a peer ahead of our default. None converts scikit-learn's boosting or isolation forest.",
    )
