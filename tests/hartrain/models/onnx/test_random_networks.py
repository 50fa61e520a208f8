"""Seeded random networks: against ONNX Runtime, streamed against whole, and the C against the reference."""

import numpy as np
import pytest

from codegen.ir.reference import Reference
from hartrain.features.quantization import to_counts
from hartrain.models.onnx.importer import import_network
from hartrain.models.onnx.lowering import lower_network
from hartrain.models.onnx.quantization import quantize
from hartrain.models.onnx.streaming import cheapest_plan, whole_window_plan
from hartrain.models.onnx.windows import Source, Windows
from tests.hartrain.models.onnx.networks import (
    assert_close,
    channels_last,
    convert,
    random_network,
    recordings,
)
from tests.support import assert_bit_exact


def check_scores(seed, folder, bits=16):
    net, output, hop = random_network(seed)
    path = net.save(output, folder)
    model = convert(path, hop, activation_bits=bits)
    prepare = channels_last if net.input_shape[2] == 3 else lambda windows: windows
    assert_close(model, path, prepare, 0.04 if bits == 16 else 0.2)
    return model


@pytest.mark.parametrize("seed", range(40))
def test_the_scores_are_those_of_onnx_runtime(seed, tmp_path):
    check_scores(seed, tmp_path, 8 if seed % 4 == 3 else 16)


@pytest.mark.parametrize("seed", range(40, 70))
def test_streaming_gives_the_bits_of_the_whole_window(seed, tmp_path):
    net, output, hop = random_network(seed)
    network, source = import_network(net.save(output, tmp_path), 3, 4, None, None), Source.of(25)
    windows = Windows.of(source, recordings(1), network.input.length, hop)
    quantized, scores = quantize(network, windows.values, 16, 1 / 256), []
    for plan in (cheapest_plan(network, hop), whole_window_plan(network, hop)):
        logits = lower_network(plan, quantized, source.signals())[network.output][0]
        graph, (node,) = logits.builder.probe([logits])
        fired = Reference(graph).trace(to_counts(graph, recordings(1)[0]), [node])[node]
        scores.append(fired.values[fired.samples >= network.input.length - 1])
    assert len(scores[0]) == len(windows)
    np.testing.assert_array_equal(*scores)


@pytest.mark.parametrize("seed", range(70, 76))
def test_the_c_equals_the_reference(seed, tmp_path):
    model = check_scores(seed, tmp_path, 8 if seed % 3 == 2 else 16)
    boards = ("host", "cortex-m4", "cortex-m0") if seed < 72 else ("host",)
    assert_bit_exact(model.graph, to_counts(model.graph, recordings(1, 100)[0]), boards)
