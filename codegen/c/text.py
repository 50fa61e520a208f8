"""Users' text as C identifiers, comments and strings, in which it can never become code."""

from __future__ import annotations

import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator

LINE_WIDTH = 100
MAX_IDENTIFIER = 48

_KEYWORDS = """
    alignas alignof and and_eq asm auto bitand bitor bool break case catch char class co_await co_return
    co_yield compl concept const const_cast consteval constexpr constinit continue decltype default delete do
    double dynamic_cast else enum explicit export extern false float for friend goto if inline int long
    mutable namespace new noexcept not not_eq nullptr operator or or_eq private protected public register
    reinterpret_cast requires restrict return short signed sizeof static static_assert static_cast struct
    switch template this thread_local throw true try typedef typeid typename typeof typeof_unqual union
    unsigned using virtual void volatile while xor xor_eq
"""
_PREDEFINED_MACROS = "complex errno i386 imaginary linux noreturn stderr stdin stdout unix"
RESERVED = frozenset(f"{_KEYWORDS} {_PREDEFINED_MACROS}".split())


def word(text: str) -> str:
    """Lower-case ASCII letters, digits and single underscores. Accents go; other letters become codes."""
    text = re.sub(r"^-(?=\d)", "minus_", unicodedata.normalize("NFKD", text))
    letters = (
        char if char.isascii() else f"_u{ord(char):04x}_" if char.isalnum() else "_"
        for char in text
        if not unicodedata.combining(char)
    )
    return re.sub(r"[^a-z0-9]+", "_", "".join(letters).lower())[:MAX_IDENTIFIER].strip("_") or "unnamed"


def identifier(text: str) -> str:
    name = word(text)
    if name[0].isdigit():
        return f"value_{name}"
    return f"{name}_value" if name in RESERVED or name.endswith("_t") else name


class Namer:
    """Hands out each name once."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = set(taken)
        self._numbers: dict[str, int] = {}

    def __iter__(self) -> Iterator[str]:
        return iter(self._taken)

    def __contains__(self, name: str) -> bool:
        return name in self._taken

    def unique(self, name: str) -> str:
        candidate = name
        while candidate in self._taken:
            self._numbers[name] = self._numbers.get(name, 1) + 1
            candidate = f"{name}_{self._numbers[name]}"
        self._taken.add(candidate)
        return candidate


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def comment_text(text: str) -> str:
    """One line of ASCII that cannot end, nest or splice a comment."""
    plain = "".join(char if " " <= char <= "~" else f"<U+{ord(char):04X}>" for char in " ".join(text.split()))
    return re.sub(r"(?<=\*)(?=/)|(?<=/)(?=\*)|(?<=\?)(?=\?)", " ", plain.replace("\\", "<U+005C>"))


def comment(text: str, width: int = LINE_WIDTH - 12) -> str:
    lines = textwrap.wrap(comment_text(text), width, break_on_hyphens=False)
    return "/* " + "\n * ".join(lines) + " */"


def string_literal(text: str) -> str:
    """UTF-8 bytes. Octal escapes end after three digits, so they cannot swallow the next character."""
    escaped = (
        chr(byte) if 32 <= byte < 127 and chr(byte) not in '"\\?' else f"\\{byte:03o}"
        for byte in text.encode(errors="replace")
    )
    return '"' + "".join(escaped) + '"'


def aligned(rows: Iterable[tuple[str, str]]) -> str:
    """Lines of code with their notes in one column, or above the code where a note is too long."""
    listed = list(rows)
    column = max((len(code) for code, note in listed if note and len(code) < 60), default=0)
    lines = []
    for code, note in listed:
        beside = f"{code:<{column}} /* {comment_text(note)} */"
        lines.append(
            code if not note else beside if len(beside) <= LINE_WIDTH else f"{comment(note)}\n{code}"
        )
    return "\n".join(lines)
