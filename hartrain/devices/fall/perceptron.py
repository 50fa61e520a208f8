"""Fitting one hidden layer to a few falls among very many other impacts."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy.special import expit

from hartrain.devices.fall.network import Network

Inputs = NDArray[np.uint8]
Singles = NDArray[np.float32]

_FALLS_A_STEP, _OTHERS_A_STEP, _STEPS_A_ROUND = 64, 192, 250
_LEARNING_RATE, _WARM_UP_STEPS = 0.01, 50
# Few people fall in any data set, and a freer network learns them by heart.
_WEIGHT_DECAY, _INPUT_NOISE = 0.015, 0.4
_OTHERS_AS_HEAVY = 11_000  # as all the falls together; fewer weigh as much too
_EASY_CHANCE = 0.01  # added to each other impact's, so that the easy ones are drawn now and then
_GIVING_UP = 0.6  # the q of the generalized cross-entropy, for falls that look like none


def fit_network(falls: Inputs, others: Inputs, hidden: int, rounds: int, seed: int) -> Network:
    """Adam, with hard negative mining by importance sampling, which scikit-learn's perceptron lacks.

    Each round draws the other impacts by how much they look like falls so far, and weighs them back.
    """
    random = np.random.default_rng(seed)
    mean, deviation = falls.mean(axis=0, dtype=np.float32), falls.std(axis=0, dtype=np.float32) + 1
    positives, negatives = (falls - mean) / deviation, (others - mean) / deviation
    layers, targets = (
        _Layers(len(mean), hidden, random),
        np.arange(_FALLS_A_STEP + _OTHERS_A_STEP) < _FALLS_A_STEP,
    )
    first, second = np.zeros_like(layers.values), np.zeros_like(layers.values)
    steps, heavy = rounds * _STEPS_A_ROUND, min(len(others), _OTHERS_AS_HEAVY)
    for start in range(0, steps, _STEPS_A_ROUND):
        chances = layers.forward(negatives)[1].astype(float) + _EASY_CHANCE
        chances /= chances.sum()
        noise = _INPUT_NOISE * random.standard_normal((_STEPS_A_ROUND + len(targets), len(mean)), np.float32)
        for step, drawn in enumerate(
            random.choice(len(others), (_STEPS_A_ROUND, _OTHERS_A_STEP), p=chances), start
        ):
            batch = np.concatenate(
                [positives[random.integers(len(falls), size=_FALLS_A_STEP)], negatives[drawn]]
            )
            batch += noise[step - start :][: len(batch)]
            active, chance = layers.forward(batch)
            errors = chance - targets
            errors[:_FALLS_A_STEP] *= (chance[:_FALLS_A_STEP] + 1e-3) ** _GIVING_UP / _FALLS_A_STEP
            errors[_FALLS_A_STEP:] /= chances[drawn] * heavy * _OTHERS_A_STEP
            gradient = layers.gradient(batch, active, errors)
            first += 0.1 * (gradient - first)
            second += 0.01 * (gradient * gradient - second)
            rate = _LEARNING_RATE * min(1, (step + 1) / _WARM_UP_STEPS) * (1 - step / steps)
            layers.values -= rate * first / (np.sqrt(second) + 1e-7)
    weights = layers.weights.T.astype(float) / deviation
    biases = layers.biases - weights @ mean
    return Network.quantized(weights, biases, layers.output.astype(float), float(layers.bias[0]), falls)


class _Layers:
    """The parts are views of `values`."""

    def __init__(self, inputs: int, hidden: int, random: np.random.Generator) -> None:
        self.values = np.zeros((inputs + 2) * hidden + 1, dtype=np.float32)
        weights, self.biases, self.output, self.bias = np.split(self.values, (inputs + np.arange(3)) * hidden)
        self.weights = weights.reshape(inputs, hidden)
        self.weights[:] = random.normal(0, 0.5 / np.sqrt(inputs), self.weights.shape)
        # There are more ways not to be a fall, so most units speak against one.
        self.output[:] = np.where(np.arange(hidden) % 4, -0.3, 0.3)

    def forward(self, inputs: Singles) -> tuple[Singles, Singles]:
        """The hidden units, and the chance of a fall."""
        active = np.maximum(inputs @ self.weights + self.biases, 0)
        return active, expit((active @ self.output + self.bias).clip(-30, 30))

    def gradient(self, inputs: Singles, active: Singles, errors: Singles) -> Singles:
        back = errors[:, np.newaxis] * self.output * (active > 0)
        weights = inputs.T @ back + _WEIGHT_DECAY * self.weights
        output = errors @ active + _WEIGHT_DECAY * self.output
        return np.concatenate([weights.ravel(), back.sum(axis=0), output, errors.sum(keepdims=True)])
