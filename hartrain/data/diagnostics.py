"""What reading inferred or repaired, for the user to check."""

from __future__ import annotations

import logging
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.data.labels import tidy_label

LISTED_PROBLEMS = 50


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
    _spellings: dict[str, list[str]] = field(default_factory=dict)  # of the labels that look alike

    def about(self, place: str) -> Diagnostics:
        return Diagnostics(place, self._entries, self._spellings)

    def inform(self, text: str) -> None:
        self._entries[self.place, text] = (False, 0, "")

    def warn(self, text: str) -> None:
        self._entries[self.place, text] = (True, 0, "")

    def count(self, what: str, number: int, first: str, is_warning: bool = True) -> None:
        """Adds up something that happens many times, and keeps where it happened first."""
        if number:
            _, total, first = self._entries.get((self.place, what), (True, 0, first))
            self._entries[self.place, what] = (is_warning, total + number, first)

    def label(self, text: str) -> str:
        """The tidy label, with a warning if an earlier one differs only in case, width or a full stop."""
        written = " ".join(unicodedata.normalize("NFC", text).split())
        key = tidy_label(unicodedata.normalize("NFKC", written).casefold().strip(". \u3002"))
        seen = self._spellings.setdefault(key, [])
        if key and written not in seen and "+" not in key:
            seen.append(written)
            if tidy_label(written) != tidy_label(seen[0]):
                self.warn(f"the labels {seen[0]!r} and {written!r} look alike, but are two classes")
            elif written.lower() in map(str.lower, seen[:-1]):
                other = next(each for each in seen if each.lower() == written.lower())
                self.warn(f"the labels {other!r} and {written!r} differ only in case, and are one class")
        return tidy_label(text)

    def forget(self) -> None:
        """Drops the notes on this file, which was not used after all."""
        for key in [key for key in self._entries if key[0] == self.place]:
            del self._entries[key]

    def all(self) -> list[Diagnostic]:
        return [
            Diagnostic(place, f"{text}: {total:,}, the first {first}" if total else text, is_warning)
            for (place, text), (is_warning, total, first) in self._entries.items()
        ]


class Problems:
    """Keeps each file's error until the whole folder has been tried, so that one run shows them all."""

    def __init__(self) -> None:
        self._messages: list[str] = []

    def __len__(self) -> int:
        return len(self._messages)

    @contextmanager
    def noted(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self._messages.append(str(error))

    def raise_any(self) -> None:
        places: dict[str, list[str]] = {}
        for message in self._messages:
            place, _, cause = message.partition(": ")
            places.setdefault(cause, []).append(place)
        lines = [
            f"{first}: {cause}"
            + f" (and likewise {len(others):,} more: {', '.join(others[:5])}{'...' * (len(others) > 5)})"
            * bool(others)
            for cause, (first, *others) in places.items()
        ]
        if len(lines) > LISTED_PROBLEMS:
            lines[LISTED_PROBLEMS:] = [f"and {len(lines) - LISTED_PROBLEMS:,} more"]
        if lines:
            raise InputError("\n  ".join([f"{len(self):,} problems:"] * (len(lines) > 1) + lines))


def report(diagnostics: Iterable[Diagnostic]) -> None:
    """Logs each kind of note once, however many files it is true of."""
    kinds: dict[str, list[Diagnostic]] = {}
    for note in diagnostics:
        kinds.setdefault(re.sub(r"(?<!\S)\S+\.[a-zA-Z]\w{1,3}\b|-?\d[\d,.]*", "", note.text), []).append(note)
    for first, *others in kinds.values():
        alike = f" (and likewise {len(others)} more)" if others else ""
        log.log(
            logging.WARNING if first.is_warning else logging.INFO, "%s: %s%s", first.place, first.text, alike
        )
