"""The integer model against the float network, on windows that did not set its scales."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain._support.progress import track
from hartrain.features.quantization import to_counts
from hartrain.models.onnx.layers import Floats, Layer, Network, forward
from hartrain.models.onnx.lowering import Sample
from hartrain.models.onnx.quantization import Quantized, only_picks
from hartrain.models.onnx.windows import Windows

_HELD_OUT_PARTS = 4
_MOST_CHECKED = 20_000
_MOST_CALIBRATING = 2000
_MOST_BLAMING = 200
_VALUES_AT_ONCE = 30_000_000


@dataclass(frozen=True)
class Agreement:
    expected: Array  # the float network's class for each window
    found: Array
    errors: Mapping[Layer, float]  # root mean square, as a share of the spread of the layer's values

    @property
    def share(self) -> float:
        return float(np.mean(self.expected == self.found))


def split(windows: Windows) -> tuple[Windows, Windows, str]:
    """Windows for the scales, windows for the check, and what tells them apart."""
    sources = np.array([piece.source for piece in windows.table.pieces])[windows.table.piece[windows.ends]]
    are_known = not any(piece.subject_assumed for piece in windows.table.pieces)
    for groups, what in [(windows.subjects, "other subjects")] * are_known + [(sources, "other recordings")]:
        if len(names := np.unique(groups)) > 1:
            is_held = np.isin(groups, names[::-_HELD_OUT_PARTS])
            return windows[~is_held], _thinned(windows[is_held]), what
    held = windows[len(windows) - math.ceil(len(windows) / _HELD_OUT_PARTS) :]
    earlier = windows[windows.ends <= held.ends[0] - windows.length]
    if not len(earlier):
        return windows, windows, "the same short recording"
    return earlier, _thinned(held), "an earlier part of the recording"


def calibrating(network: Network, windows: Windows) -> Floats:
    """An even share, and the windows around the samples that lie farthest out."""
    count = min(len(windows), _MOST_CALIBRATING, _batch(network))
    samples = windows.table.values
    distances = (np.abs(samples - samples.mean(axis=0)) / (samples.std(axis=0) + 1)).max(axis=1)
    farthest = np.argsort(distances[windows.ends - windows.length // 2], kind="stable")[-1 - count // 20 :]
    return windows[np.union1d(np.linspace(0, len(windows) - 1, count).astype(np.int64), farthest)].values


def compare(network: Network, samples: Mapping[Layer, Sample], windows: Windows) -> Agreement:
    """Plays the recordings to the graph itself, so that this is the agreement of what will be flashed."""
    graph, nodes = samples[network.output][0].builder.probe([signal for signal, _ in samples.values()])
    table, expected, found = windows.table, [], []
    sums = {layer: np.zeros((4, layer.channels)) for layer in samples}
    for piece in track(np.unique(table.piece[windows.ends]).tolist(), "Comparing with the float network"):
        own = windows[table.piece[windows.ends] == piece]
        counts, reference, done = to_counts(graph, table.pieces[piece]), Reference(graph), 0
        for start in range(0, len(own), _batch(network)):
            batch = own[start : start + _batch(network)]
            ends, floats = table.sample[batch.ends], network.values(batch.values)
            fired = reference.trace({name: x[done : ends[-1] + 1] for name, x in counts.items()}, nodes)
            for (layer, (signal, columns)), node in zip(samples.items(), nodes, strict=True):
                values = fired[node].values[np.searchsorted(fired[node].samples, ends - done)] * signal.scale
                exact = floats[layer][:, columns.start : columns.stop]
                error = values.reshape(len(ends), *exact.shape[1:]) - exact
                exact = np.broadcast_to(exact, error.shape)
                sums[layer] += [x.sum(axis=(0, 1)) for x in (np.ones_like(error), exact, exact**2, error**2)]
                if layer is network.output:
                    expected.append(_winners(exact[:, 0]))
                    found.append(_winners(values))
            done = ends[-1] + 1
    errors = {layer: _relative_error(*sums[layer]) for layer in network.layers}
    return Agreement(np.concatenate(expected), np.concatenate(found), errors)


def layer_at_fault(network: Network, quantized: Quantized, windows: Windows) -> Layer:
    """The one that moves the scores most when it alone is quantized."""
    exact = network.values(windows[:: 1 + len(windows) // min(_MOST_BLAMING, _batch(network))].values)

    def harm(index: int) -> float:
        layer = network.layers[index]
        given = {earlier: exact[earlier] for earlier in network.layers[:index]}
        x = (
            quantized.as_floats(layer).forward(*map(exact.__getitem__, layer.inputs))
            if index
            else exact[layer]
        )
        given[layer] = quantized.formats[layer].rounded(x)
        return float(np.mean((forward(network.layers, given)[network.output] - exact[network.output]) ** 2))

    suspects = [index for index, layer in enumerate(network.layers) if not only_picks(layer)]
    return network.layers[max(suspects, key=harm)]


def _thinned(windows: Windows) -> Windows:
    """The first windows of each piece, which spares playing the rest."""
    pieces = windows.table.piece[windows.ends]
    ranks = np.arange(len(pieces)) - np.searchsorted(pieces, pieces)
    return windows[np.sort(np.argsort(ranks, kind="stable")[:_MOST_CHECKED])]


def _batch(network: Network) -> int:
    size = sum(
        layer.length * max([layer.channels, *(layer.taps.kernel * x.channels for x in layer.inputs)])
        for layer in network.layers
    )
    return max(1, _VALUES_AT_ONCE // size)


def _winners(scores: Floats) -> Array:
    return np.asarray(scores.argmax(axis=1) if scores.shape[1] > 1 else scores[:, 0] > 0, np.int64)


def _relative_error(count: Floats, total: Floats, squares: Floats, errors: Floats) -> float:
    spread = max((squares - total**2 / count).sum(), 1e-6 * squares.sum())
    return math.sqrt(errors.sum() / spread) if spread else 0.0
