"""Stand-ins for the names of variables and tables, which are spelt only when their scope is known.

Text that holds them says exactly what it uses, and no user's name can clash with one in a template.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

# A letter, so that a symbol passes for an identifier. Users' text reaches C as ASCII, and cannot forge it.
_MARK = "\N{LATIN LETTER ALVEOLAR CLICK}"
_WORD = re.compile(r"/\*.*?\*/|(?:->|\.)\w+|(\w+)", re.DOTALL | re.ASCII)


def symbol(number: int) -> str:
    return f"{_MARK}{number}{_MARK}"


def symbols_in(text: str) -> list[str]:
    """Each once, in order."""
    return list(dict.fromkeys(f"{_MARK}{number}{_MARK}" for number in text.split(_MARK)[1::2]))


def spelt(text: str, spellings: Mapping[str, str]) -> str:
    """Symbols without a spelling stay."""
    parts = text.split(_MARK)
    parts[1::2] = [spellings.get(found := f"{_MARK}{number}{_MARK}", found) for number in parts[1::2]]
    return "".join(parts)


def plain_words(text: str) -> set[str]:
    """The identifiers that the text spells for itself, and that no symbol near it may therefore take."""
    return set(_WORD.findall(text))
