"""`from_onnx`: a model from a neural network that was trained elsewhere."""

from __future__ import annotations

import importlib.util
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, cast

import numpy as np
from numpy.typing import ArrayLike
from threadpoolctl import threadpool_limits

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.ir.graph import Graph
from hartrain._support.progress import log
from hartrain.data.digest import data_digest
from hartrain.data.recording import Recording, labelled_classes
from hartrain.model import Model
from hartrain.models.onnx.agreement import Agreement, calibrating, compare, layer_at_fault, split
from hartrain.models.onnx.explain import layer_records, obstacles
from hartrain.models.onnx.layers import Floats, Layer, Network
from hartrain.models.onnx.lowering import lower_network
from hartrain.models.onnx.quantization import quantize
from hartrain.models.onnx.streaming import cheapest_plan, whole_window_plan
from hartrain.models.onnx.windows import ACCELERATION, Source, Windows

_EXPECTED_AGREEMENT = 0.99


def from_onnx(
    path: str | Path,
    recordings: Iterable[Recording],
    *,
    rate_hz: float,
    hop: int,
    classes: Sequence[str],
    channels: Sequence[str] = ACCELERATION,
    mean: ArrayLike = 0.0,
    std: ArrayLike = 1.0,
    activation_bits: int = 16,
    window: int | None = None,
    axes_order: Literal["channels-first", "channels-last"] | None = None,
    scores: bool = False,
    stream: bool = True,
    sensor: Mapping[str, Any] | None = None,
    gravity: Mapping[str, Any] | None = None,
) -> Model:
    """Compiles a network that gives a score for each of `classes`. The recordings set its scales.

    It is fed `(channels - mean) / std` in the standard units, a window every `hop` samples. `window` and
    `axes_order` are needed only where its input's shape leaves them open. `scores` adds its logits to the
    outputs. Without `stream`, each hop works out the whole window. `sensor` and `gravity` take the keys of
    those tables in a recipe. The model's `details` hold the agreement, and the error and cost by layer.
    """
    source = Source.of(rate_hz, channels=channels, classes=classes, sensor=sensor, gravity=gravity)
    if len(source.classes) < 2:
        raise InputError("name at least two classes, in the order of the network's scores")
    if activation_bits not in (8, 16):
        raise InputError(f"activations have 8 or 16 bits, not {activation_bits}")
    signals = source.signals()
    means, deviations = (_by_channel(*each, source) for each in (("mean", mean), ("std", std)))
    if (deviations <= 0).any():
        raise InputError("std must be above zero")
    if importlib.util.find_spec("onnx") is None:
        raise InputError("reading a network needs ONNX: pip install 'hartrain[onnx]'")
    from hartrain.models.onnx.importer import import_network
    from hartrain.models.onnx.simplify import with_dense_before_mean

    with _naming(path):
        network = import_network(Path(path), len(source.channels), len(source.classes), window, axes_order)
    network.input.gains = network.input.gains / deviations
    network.input.offsets = network.input.offsets - means * network.input.gains
    recordings = list(recordings)
    calibration, held_out, origin = split(Windows.of(source, recordings, network.input.length, hop))
    plan = whole = whole_window_plan(network, hop)
    if stream:
        swapped = cheapest_plan(with_dense_before_mean(network), hop)
        plan = swapped if swapped.network.layers[-2:][0] in swapped.streams else cheapest_plan(network, hop)
        network = plan.network
    count = float(np.abs(network.input.gains * [signal.scale for signal in signals]).min())
    with _naming(path), threadpool_limits(1), np.errstate(over="ignore", invalid="ignore"):
        quantized = quantize(network, calibrating(network, calibration), activation_bits, count)
        samples = lower_network(plan, quantized, signals)
        agreement = compare(network, samples, held_out)
        lag = (network.input.length + hop) // 2 - 1
        graph = _with_outputs(samples[network.output][0], source.classes, lag, scores)
        warnings = [*_unknown_classes(source.classes, recordings), *(obstacles(plan) if stream else ())]
        if agreement.share < _EXPECTED_AGREEMENT:
            at_fault = layer_at_fault(network, quantized, held_out)
            warnings.insert(0, _disagreement(network, agreement.share, at_fault, activation_bits))
    for warning in warnings:
        log.warning("%s", warning)
    details = {
        "channels": list(source.channels),
        "window": network.input.length,
        "hop": hop,
        "activation_bits": activation_bits,
        "agreement": agreement.share,
        "checked_windows": len(held_out),
        "scales_from": origin,
        **_accuracies(agreement, held_out.labels(source.classes)),
        "multiply_adds": plan.work,
        "whole_window_multiply_adds": whole.work,
        "layers": layer_records(plan, agreement.errors),
        "warnings": warnings,
    }
    recipe = source.model_dump(mode="json", exclude={"channels"})
    simulated = any(recording.simulated for recording in recordings)
    return Model(
        graph,
        source.classes,
        recipe,
        data_digest=data_digest(recordings),
        simulated=simulated,
        details=details,
    )


@contextmanager
def _naming(path: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _by_channel(name: str, values: ArrayLike, source: Source) -> Floats:
    try:
        numbers = np.broadcast_to(np.ravel(np.asarray(values, np.float64)), len(source.channels))
    except (TypeError, ValueError):
        numbers = np.array([np.nan])
    if not np.isfinite(numbers).all():
        raise InputError(f"{name} must be one number, or one for each of {', '.join(source.channels)}")
    return numbers


def _with_outputs(logits: Signal, classes: Sequence[str], lag: int, scores: bool) -> Graph:
    builder = cast(Builder, logits.builder)
    is_single = logits.length == 1
    with builder.stage("decision"):
        builder.output("activity", logits[0] > 0 if is_single else logits.arg_max(), labels=classes, lag=lag)
        if scores:
            note = "above zero, it wins" if is_single else "the greatest wins"
            builder.output("scores", logits, note, elements=classes[is_single:], lag=lag)
    return builder.finish()


def _accuracies(agreement: Agreement, labels: Any) -> dict[str, float]:
    known = labels >= 0
    answers = {"accuracy": agreement.found, "original_accuracy": agreement.expected}
    return {key: float(np.mean(said[known] == labels[known])) for key, said in answers.items() if known.any()}


def _disagreement(network: Network, share: float, layer: Layer, bits: int) -> str:
    remedy = "Use 16-bit activations" if bits == 8 else "Give more varied recordings, or put batch norm there"
    return (
        f"the integer model agrees with the float network on only {share:.2%} of windows. "
        f"Most error arises in {network.names()[layer]} (node {layer.node!r}). {remedy}"
    )


def _unknown_classes(classes: Sequence[str], recordings: Sequence[Recording]) -> Iterator[str]:
    found = labelled_classes(recordings)
    if found and (missing := [name for name in classes if name not in found]):
        listed = ", ".join(sorted(found)[:20])
        yield f"no sample is labelled {', '.join(missing[:8])}; the labels are: {listed}"
