"""The `[gffsm]` table of a recipe."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Annotated, Literal

from pydantic import Field

from codegen.errors import InputError
from hartrain._support.settings import Names, Settings

Probability = Annotated[float, Field(ge=0, le=1)]


class Evolution(Settings):
    population: Annotated[int, Field(ge=4, le=10_000)] = 100  # machines
    generations: Annotated[int, Field(ge=1)] = 300  # at most
    patience: Annotated[int, Field(ge=1)] = 50  # generations without a gain that end the search
    crossover: Probability = 0.8  # the chance, for a pair
    mutation: Probability = 0.02  # the chance, for a gene
    good_enough: Probability = 0  # an MAE that ends the search
    seeded: Probability = 0.5  # share of the first population drawn from where each class lies


class Boosting(Settings):
    rules: Annotated[int, Field(ge=0, le=4096)] = 0  # at most; 0 allows one for each change of state
    population: Annotated[int, Field(ge=4, le=10_000)] = 50  # candidate rules
    generations: Annotated[int, Field(ge=1)] = 30  # for each rule
    mutation: Probability = 0.1  # the chance, for a gene


class GffsmSettings(Settings):
    style: Literal["pittsburgh", "michigan"] = "pittsburgh"
    features: Names = ()  # chosen from the data when empty
    inputs: Annotated[int, Field(ge=1, le=256)] = 3  # how many to choose
    window_s: Annotated[float, Field(gt=0)] = 1.2  # of each feature
    lag_s: Annotated[float, Field(ge=0, le=60)] = 0.6
    transitions: Names = ()  # such as "sit>stand"; all when empty
    rotation_deg: Annotated[float, Field(ge=0, le=90)] = 20
    escapes: bool = True
    evolution: Evolution = Evolution()
    boosting: Boosting = Boosting()

    def allowed(self, classes: Sequence[str]) -> list[tuple[int, int]]:
        """Source and target of each rule. A state may always stay."""
        pairs = [(source, target) for source in range(len(classes)) for target in range(len(classes))]
        if not self.transitions:
            return pairs
        written = {f"{classes[source]}>{classes[target]}": (source, target) for source, target in pairs}
        chosen = set()
        for transition in self.transitions:
            tidy = ">".join(name.strip() for name in transition.replace("->", ">").split(">"))
            if tidy not in written:
                raise InputError(
                    f"gffsm.transitions: {transition!r} is not FROM>TO among {', '.join(classes)}"
                )
            chosen.add(written[tidy])
        return [pair for pair in pairs if pair in chosen or pair[0] == pair[1]]
