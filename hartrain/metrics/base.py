"""Counts that add up over recordings and folds, and become metrics at the end."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

from hartrain._support.presentation import Plot, Table

T = TypeVar("T", bound="Metrics")


class Metrics(ABC):
    @abstractmethod
    def __add__(self: T, other: T) -> T: ...

    @abstractmethod
    def summary(self) -> dict[str, float]:
        """The headline numbers, the main one first. NaN where there was nothing to count."""

    def figures(self) -> dict[str, float]:
        """The released name of `summary`."""
        return self.summary()

    def details(self) -> dict[str, Any]:
        """What `--json` gives besides the summary."""
        return {}

    def parts(self) -> Sequence[str | Table | Plot]:
        """What people are shown besides the summary."""
        return ()


def totals(all_metrics: Iterable[tuple[str, Metrics]]) -> dict[str, Metrics]:
    """The sum under each name, in the order in which the names first come."""
    sums: dict[str, Metrics] = {}
    for name, metrics in all_metrics:
        sums[name] = sums[name] + metrics if name in sums else metrics
    return sums


def ratio(numerator: float, denominator: float) -> float:
    return float(numerator / denominator) if denominator else float("nan")
