"""A stored model of each family, trained on simulated data, and the input that they are all given."""

from functools import cache
from pathlib import Path

import numpy as np

from codegen.ir.model_file import read_model_file

GOLDEN = Path(__file__).parent / "models"
NAMES = sorted(path.stem for path in GOLDEN.glob("*.json"))

_STRETCHES, _STRETCH_SAMPLES = 12, 250


@cache
def stored_graph(name):
    return read_model_file(GOLDEN / f"{name}.json").graph


def fixed_inputs(graph):
    """Triangle waves of many sizes and levels, with knocks. In whole numbers, so they can never change."""
    time = np.arange(_STRETCHES * _STRETCH_SAMPLES, dtype=np.int64)
    stretch = time // _STRETCH_SAMPLES
    period = 12 + stretch * 17 % 50
    inputs = {}
    for index, node in enumerate(graph.inputs):
        if node.op.default is None:
            low, high = node.op.low, node.op.high
            reach = (high - low) // 2
            level = reach * ((stretch + 1) * (2 * index + 3) % 7 - 3) // 12
            wave = reach * (4 * np.abs((time + 5 * index) % period - period // 2) - period) // period
            knock = np.where(time % _STRETCH_SAMPLES < 3, reach * (1 - time % 2 * 2) // 2, 0)
            values = (low + high) // 2 + level + (wave >> stretch * 3 % 8) + knock
            inputs[node.name] = np.clip(values, low, high)
    return inputs
