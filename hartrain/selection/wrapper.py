"""The wrapper: a steady-state genetic search over small subsets, each judged by training a model on it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from typing import Annotated

import numpy as np
from pydantic import Field

from hartrain._support import workers
from hartrain._support.checkpoint import Checkpoint, checkpoint
from hartrain._support.progress import track
from hartrain._support.settings import Settings

Subset = tuple[int, ...]  # columns, in rising order


class Search(Settings):
    population: Annotated[int, Field(ge=2, le=10_000)] = 26  # subsets
    generations: Annotated[int, Field(ge=0, le=100_000)] = 30  # of the search
    crossover: Annotated[float, Field(ge=0, le=1)] = 0.8  # the chance, for a pair
    mutation: Annotated[float, Field(ge=0, le=1)] = 0.02  # the chance, for a gene


def search_subsets(
    columns: int,
    size: int,
    error: Callable[[Subset], float],
    penalty: Callable[[Subset], float],
    settings: Search,
    *,
    identity: str,
    seed: int,
    jobs: int,
) -> list[tuple[Subset, float]]:
    """Every subset that was tried, with its error: the least error plus penalty first.

    `error` is asked once for a subset, perhaps in another process. `identity` must cover all that it
    depends on: an interrupted search with the same identity replays from the errors that it already has.
    """
    random, size = np.random.default_rng(seed), min(size, columns)
    errors: dict[Subset, float] = {}
    fitness: dict[Subset, tuple[float, Subset]] = {}
    with checkpoint("feature search", identity) as finished:

        def fittest(subsets: Iterable[Subset]) -> list[Subset]:
            distinct = sorted(set(subsets))
            found = _errors([one for one in distinct if one not in errors], error, finished, jobs)
            errors.update(found)
            fitness.update({subset: (value + penalty(subset), subset) for subset, value in found.items()})
            return sorted(distinct, key=fitness.__getitem__)[: settings.population]

        population: list[Subset] = []
        for _ in track(range(settings.generations + 1), "Searching for the best features"):
            if population:
                newcomers = [_child(population, columns, settings, random) for _ in population]
            else:
                newcomers = _founders(columns, size, settings.population, random)
            population = fittest([*population, *newcomers])
    return [(subset, errors[subset]) for subset in sorted(errors, key=fitness.__getitem__)]


def _errors(
    subsets: Sequence[Subset], error: Callable[[Subset], float], finished: Checkpoint, jobs: int
) -> dict[Subset, float]:
    errors = {}
    for subset in subsets:
        if path := finished.find(str(subset)):
            with suppress(ValueError):  # a damaged entry is worked out again
                errors[subset] = float(path.read_bytes())
    waiting = [subset for subset in subsets if subset not in errors]
    for index, value in workers.each(error, [(subset,) for subset in waiting], jobs):
        errors[waiting[index]] = float(value)
        finished.keep(str(waiting[index]), repr(float(value)))
    return errors


def _founders(columns: int, size: int, count: int, random: np.random.Generator) -> list[Subset]:
    """Dealt from shuffled decks of the columns, so that each is tried before any is tried twice."""
    founders: set[Subset] = set()
    while len(founders) < min(count, math.comb(columns, size)):
        deck = random.permutation(columns).tolist()
        hands = [tuple(sorted((deck * 2)[start : start + size])) for start in range(0, columns, size)]
        founders.update(hands[: count - len(founders)])
    return sorted(founders)


def _child(ranked: Sequence[Subset], columns: int, settings: Search, random: np.random.Generator) -> Subset:
    """Of two winners of binary tournaments. A gene that mutates, or is there twice, is drawn afresh."""
    mother, father = (
        random.permutation(ranked[random.integers(len(ranked), size=2).min()]) for _ in range(2)
    )
    size = len(mother)
    cut = random.integers(1, size) if size > 1 and random.random() < settings.crossover else size
    genes = {int(gene) for gene in (*mother[:cut], *father[cut:]) if random.random() >= settings.mutation}
    others = [column for column in range(columns) if column not in genes]
    return tuple(sorted([*genes, *random.choice(others, size - len(genes), replace=False).tolist()]))
