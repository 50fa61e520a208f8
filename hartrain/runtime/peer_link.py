"""The radio link between two bracelets."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from codegen.operators.base import Array
from hartrain._support.settings import Settings


class Link(Settings):
    """How playback carries each bracelet's status to the other. It is no part of the generated C."""

    period_s: Annotated[float, Field(gt=0, le=3600)] = 1.0  # between the statuses of played wrists
    delay_s: Annotated[float, Field(ge=0, le=3600)] = 0.0  # their latency
    loss: Annotated[float, Field(ge=0, le=1)] = 0.0
    seed: Annotated[int, Field(ge=0)] = 0  # of the losses


class Direction:
    """One way of the link. A message takes at least one sample, and 0 stands for none."""

    def __init__(self, link: Link, rate_hz: float, number: int) -> None:
        self._loss, self._period = link.loss, max(1, round(link.period_s * rate_hz))
        self._random = np.random.default_rng([link.seed, number])
        self._on_the_way = np.zeros(max(1, round(link.delay_s * rate_hz)), dtype=np.int64)
        self._samples = 0

    def schedule(self, samples: int) -> NDArray[np.bool_]:
        """On which of the next samples a message leaves that will arrive."""
        leaves: NDArray[np.bool_] = (self._samples + np.arange(samples)) % self._period == 0
        leaves[leaves] = self._random.random(np.count_nonzero(leaves)) >= self._loss
        self._samples += samples
        return leaves

    def arrivals(self, sent: Array) -> Array:
        """What would arrive on the next samples, if these messages left on them."""
        return np.concatenate([self._on_the_way, sent])[: len(sent)]

    def send(self, sent: Array) -> None:
        self._on_the_way = np.concatenate([self._on_the_way, sent])[len(sent) :]
