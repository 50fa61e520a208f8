"""What reading inferred or repaired, for the user to check."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterable
from dataclasses import dataclass, field

from hartrain._support.progress import log


@dataclass(frozen=True)
class Diagnostic:
    place: str
    text: str
    is_warning: bool


@dataclass
class Diagnostics:
    """Collects the notes on one file. `about` gives a view for another file, with the same list behind it."""

    place: str = ""
    _entries: dict[tuple[str, str], tuple[bool, int, str]] = field(default_factory=dict)

    def about(self, place: str) -> Diagnostics:
        return Diagnostics(place, self._entries)

    def inform(self, text: str) -> None:
        self._entries[self.place, text] = (False, 0, "")

    def warn(self, text: str) -> None:
        self._entries[self.place, text] = (True, 0, "")

    def count(self, what: str, number: int, first: str, is_warning: bool = True) -> None:
        """Adds up something that happens many times, and keeps where it happened first."""
        if number:
            _, total, first = self._entries.get((self.place, what), (True, 0, first))
            self._entries[self.place, what] = (is_warning, total + number, first)

    def forget(self) -> None:
        """Drops the notes on this file, which was not used after all."""
        for key in [key for key in self._entries if key[0] == self.place]:
            del self._entries[key]

    def all(self) -> list[Diagnostic]:
        return [
            Diagnostic(place, f"{text}: {total:,}, the first {first}" if total else text, is_warning)
            for (place, text), (is_warning, total, first) in self._entries.items()
        ]


def report(diagnostics: Iterable[Diagnostic]) -> None:
    """Logs each kind of note once, however many files it is true of."""
    kinds: dict[str, list[Diagnostic]] = {}
    for note in diagnostics:
        kinds.setdefault(re.sub(r"-?\d[\d,.]*", "", note.text), []).append(note)
    for first, *others in kinds.values():
        alike = f" (and likewise {len(others)} more)" if others else ""
        log.log(
            logging.WARNING if first.is_warning else logging.INFO, "%s: %s%s", first.place, first.text, alike
        )
