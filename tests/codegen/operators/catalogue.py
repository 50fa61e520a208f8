"""Every case, from every module of cases/."""

import importlib
from pathlib import Path

import numpy as np

CASES = [
    case
    for path in sorted((Path(__file__).parent / "cases").glob("*.py"))
    for case in importlib.import_module(f"tests.codegen.operators.cases.{path.stem}").CASES
]


def varied_inputs(graph, samples=400, seed=0):
    """Noise over the whole range, a slow walk, and the two ends of the range, taking turns."""
    rng, inputs = np.random.default_rng(seed), {}
    for node in graph.inputs:
        limits = graph.values[node.name].range
        noise = rng.integers(limits.low, limits.high, samples, endpoint=True)
        walk = np.clip(noise[0] // 2 + np.cumsum(rng.integers(-3, 4, samples)), limits.low, limits.high)
        ends = np.repeat(rng.choice([limits.low, limits.high], samples), rng.integers(1, 12, samples))[
            :samples
        ]
        inputs[node.name] = np.choose(np.arange(samples) // 50 % 3, [noise, walk, ends])
    return inputs
