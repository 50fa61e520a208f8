"""The Pittsburgh search: each individual is a whole machine, its rules as bits and its knots as reals."""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from deap import base, tools
from numpy.typing import NDArray

from codegen.operators.base import Array
from codegen.operators.fuzzy_machine import FULL, LABELS, Rule
from codegen.ranges import INT16
from hartrain._support.progress import task
from hartrain.models.gffsm.examples import Examples
from hartrain.models.gffsm.fitness import Fitness
from hartrain.models.gffsm.settings import Evolution

_BLEND_ALPHA = 0.3
_KNOT_STEP = 0.08  # the deviation of a knot's mutation, on its scale of 0 to 1
_SMALLEST_GAIN = 1e-5
_CLOSING_SHARE = 0.04

chance = random.Random()  # for use within `seeded_deap`
_deap_in_use = threading.RLock()


class Error(base.Fitness):  # type: ignore[misc]
    weights = (-1.0,)


class Individual:
    def __init__(self, bits: Sequence[int], knots: Sequence[float]) -> None:
        self.bits, self.knots, self.fitness = list(bits), list(knots), Error()


_Search = tuple[list[Individual], list[float]]  # the last population, and each generation's best MAE


@dataclass(frozen=True)
class Evolved:
    knots: tuple[tuple[int, int, int, int], ...]
    rules: tuple[Rule, ...]
    errors: list[float]  # the best MAE of each generation


class KnotScale:
    """Maps genes from 0 to 1 onto each input, so that the search spends its time where the data is.

    Mostly by quantile. The even part lets a knot settle in the empty space between two classes.
    """

    _EVEN_PART = 0.3

    def __init__(self, examples: Examples) -> None:
        quantiles = np.linspace(0.002, 0.998, 257)
        self._values = np.quantile(examples.inputs[examples.scored], quantiles, axis=0).T
        spread = np.maximum(self._values[:, -1:] - self._values[:, :1], 1)
        even = (self._values - self._values[:, :1]) / spread
        self._genes = (1 - self._EVEN_PART) * np.linspace(0, 1, len(quantiles)) + self._EVEN_PART * even

    def knots(self, genes: NDArray[np.float64]) -> Array:
        """Individuals x inputs x 4, in the order that the device needs."""
        ordered = np.sort(genes.reshape(len(genes), -1, 4), axis=2)
        curves = zip(self._genes, self._values, strict=True)
        exact = np.stack([np.interp(ordered[:, v], *curve) for v, curve in enumerate(curves)], axis=1)
        least_gaps = np.array([0, 1, 1, 2])
        knots = np.clip(np.rint(exact).astype(np.int64), INT16.range.low + 2, INT16.range.high - 2)
        return np.asarray(np.maximum.accumulate(knots - least_gaps, axis=2) + least_gaps)


@contextmanager
def seeded_deap(seed: int) -> Iterator[None]:
    """Lends DEAP our own generator: any other thread can draw on the global one that it would use."""
    modules = tools.crossover, tools.mutation, tools.selection
    with _deap_in_use:
        chance.seed(seed)
        for module in modules:
            module.random = chance
        try:
            yield
        finally:
            for module in modules:
                module.random = random


def evolve(
    examples: Examples,
    transitions: Sequence[tuple[int, int]],
    settings: Evolution,
    seed: int,
    jobs: int = 1,
    stride: int = 1,
    starts: int = 1,
) -> Evolved:
    """The best of `starts` searches. With a `stride` they take every so many rows, and the best one
    then has a few generations on all of them."""
    scale, shape = KnotScale(examples), (len(transitions), examples.inputs.shape[1], len(LABELS))
    closing = math.ceil(settings.generations * _CLOSING_SHARE) if stride > 1 else 0
    rng = np.random.default_rng(seed)

    def decoded(individuals: Sequence[Individual]) -> tuple[Array, NDArray[Any]]:
        bits = np.frombuffer(b"".join(bytes(one.bits) for one in individuals), np.uint8)
        return scale.knots(np.array([one.knots for one in individuals])), bits.reshape(-1, *shape)

    def judged(individuals: list[Individual], fitness: Fitness) -> list[Individual]:
        for one, error in zip(individuals, fitness(*decoded(individuals)), strict=True):
            one.fitness.values = (float(error),)
        return individuals

    def bred(population: list[Individual], fitness: Fitness, generations: int) -> _Search:
        best = tools.selBest(judged(population, fitness), 1)[0]
        errors = [best.fitness.values[0]]
        while len(errors) <= generations and not _has_converged(errors, settings):
            population = [best, *judged(_offspring(population, settings), fitness)]
            best = tools.selBest(population, 1)[0]
            errors.append(best.fitness.values[0])
            advance(1)
        return population, errors

    fitness = Fitness(examples.thinned(stride).trimmed(), transitions, jobs)
    with (
        seeded_deap(seed),
        task("Evolving the fuzzy machine", starts * settings.generations + closing) as advance,
    ):
        firsts = (_first_population(examples, transitions, scale, settings, rng) for _ in range(starts))
        searches = (bred(first, fitness, settings.generations) for first in firsts)
        population, errors = min(searches, key=lambda search: search[1][-1])
        if closing:
            fitness = Fitness(examples.trimmed(), transitions, jobs)
            population, last_errors = bred(population, fitness, closing)
            errors += last_errors
    (knots,), (bits,) = decoded(tools.selBest(population, 1))
    bits = _simplified(knots, bits, fitness)
    errors[-1] = float(fitness(knots[np.newaxis], bits[np.newaxis])[0])
    label_sets = (bits @ (1 << np.arange(len(LABELS)))).tolist()
    rules = tuple(
        Rule(source=source, target=target, labels=sets)
        for (source, target), sets in zip(transitions, label_sets, strict=True)
        if all(sets)
    )
    stay = Rule(source=0, target=0, labels=(7,) * shape[1])  # for data from which nothing can be learnt
    return Evolved(tuple(map(tuple, knots.tolist())), rules or (stay,), errors)


def _has_converged(errors: Sequence[float], settings: Evolution) -> bool:
    is_idle = len(errors) > settings.patience and errors[-settings.patience - 1] - errors[-1] < _SMALLEST_GAIN
    return is_idle or errors[-1] < settings.good_enough


def _offspring(population: Sequence[Individual], settings: Evolution) -> list[Individual]:
    parents = tools.selTournament(population, len(population) - 1, tournsize=2)
    children = [Individual(parent.bits, parent.knots) for parent in parents]
    for first, second in zip(children[::2], children[1::2], strict=False):
        if chance.random() < settings.crossover:
            tools.cxTwoPoint(first.bits, second.bits)
            tools.cxBlend(first.knots, second.knots, _BLEND_ALPHA)
    for child in children:
        tools.mutFlipBit(child.bits, settings.mutation)
        tools.mutGaussian(child.knots, 0, _KNOT_STEP, settings.mutation)
        child.knots = [min(max(gene, 0.0), 1.0) for gene in child.knots]
    return children


def _first_population(
    examples: Examples,
    transitions: Sequence[tuple[int, int]],
    scale: KnotScale,
    settings: Evolution,
    rng: np.random.Generator,
) -> list[Individual]:
    inputs = examples.inputs.shape[1]
    genes = np.sort(rng.random((settings.population, inputs, 4)), axis=2).reshape(settings.population, -1)
    bits = rng.random((settings.population, len(transitions), inputs, len(LABELS))) < 0.5
    rows = rng.choice(np.flatnonzero(examples.scored), 2000)
    x, shares = examples.inputs[rows], examples.targets[rows] / FULL
    for index, knots in enumerate(scale.knots(genes)[: round(settings.seeded * settings.population)]):
        # A rule accepts the labels under which a fair part of its target class lies.
        label = (x > knots[:, :2].mean(axis=1)).astype(int) + (x > knots[:, 2:].mean(axis=1))
        mass = np.einsum("rs,rvl->svl", shares, np.eye(len(LABELS))[label])
        accepted = mass >= mass.max(axis=2, keepdims=True) * rng.uniform(0.1, 0.7)
        bits[index] = accepted[[target for _, target in transitions]]
    return [
        Individual(*one) for one in zip(bits.reshape(len(bits), -1).tolist(), genes.tolist(), strict=True)
    ]


def _simplified(knots: Array, bits: NDArray[Any], fitness: Fitness) -> NDArray[Any]:
    """Switches off each rule that never helped. It would cost flash, and fire only on unseen data."""
    bits = bits.copy()
    while len(active := np.flatnonzero(bits.max(axis=2).min(axis=1))) > 1:
        trials = np.repeat(bits[np.newaxis], len(active) + 1, axis=0)
        trials[np.arange(len(active)), active] = 0
        *without, as_it_is = fitness(np.repeat(knots[np.newaxis], len(trials), axis=0), trials)
        if min(without) > as_it_is:
            break
        bits = trials[np.argmin(without)]
    return bits
