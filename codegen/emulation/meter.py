"""How long each part of a chip has been on."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable


class Meter:
    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        self._totals: dict[str, float] = defaultdict(float)
        self._since: dict[str, float] = {}

    def switch(self, part: str, is_on: object) -> None:
        if is_on:
            self._since.setdefault(part, self._clock())
        elif part in self._since:
            self._totals[part] += self._clock() - self._since.pop(part)

    def add(self, part: str, us: float) -> None:
        self._totals[part] += us

    def on_for(self, part: str) -> float:
        """Since it was last switched on, or 0 if it is off."""
        return self._clock() - self._since.get(part, self._clock())

    def switch_all_off(self) -> None:
        for part in list(self._since):
            self.switch(part, False)

    def totals(self) -> dict[str, float]:
        return {part: self._totals[part] + self.on_for(part) for part in {*self._totals, *self._since}}
