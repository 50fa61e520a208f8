"""`--layout`: a pattern that finds the label and the subject in the names of folders and files."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from pathlib import Path

from codegen.errors import InputError
from hartrain.data.file_names import stem_of

EXAMPLE = "{label}_*/sub_{subject}.csv"
MAX_WILDCARDS = 8

_UP_OR_DOWN = "(?:[ _-](?:up|down)(?:stairs)?)?"  # `stairs_up` must not become `stairs`
# A field takes as little as it can. Right before a wildcard, it takes a word.
_FIELDS = {"label": f"[^/]+?{_UP_OR_DOWN}", "subject": "[^/]+?"}
_WORDS = {"label": rf"[^\W\d_]+{_UP_OR_DOWN}(?![^\W\d_])", "subject": r"[^\W\d_]*\d+|[^\W_]+"}
_WILDCARDS = {"**/": "(?:[^/]+/)*?", "*": "[^/]*?", "?": "[^/]"}

_default: ContextVar[Sequence[str]] = ContextVar("layout", default=())


@contextmanager
def default_layout(patterns: Sequence[str]) -> Iterator[None]:
    """For all that is read while the block runs. The command line's `--layout` is given this way."""
    token = _default.set(patterns)
    try:
        NamePatterns.of(None)
        yield
    finally:
        _default.reset(token)


@dataclass(frozen=True)
class Named:
    label: str = ""
    subject: str = ""
    label_folder: str = ""  # the label's part of the path, which then is no subject's folder


@dataclass(frozen=True)
class NamePatterns:
    texts: Sequence[str]
    expressions: Sequence[re.Pattern[str]]

    @classmethod
    def of(cls, layout: str | Sequence[str] | None) -> NamePatterns:
        texts = _default.get() if layout is None else [layout] if isinstance(layout, str) else layout
        return cls(texts, [_compiled(text, terse) for text in texts for terse in (True, False)])

    def __bool__(self) -> bool:
        return bool(self.texts)

    def match(self, folder: Path, name: str) -> Named | None:
        """A pattern may leave out the outer folders and the suffix, or end at a folder."""
        outer, inner = folder.absolute().parts[1:], name.split("/")
        parts = [unicodedata.normalize("NFC", part) for part in (*outer, *inner)]
        for expression in self.expressions:
            for start in (*range(len(outer), len(parts)), *reversed(range(len(outer)))):
                folders = ["/".join(parts[start:end]) for end in range(len(parts) - 1, start, -1)]
                stem = "/".join([*parts[start:-1], stem_of(parts[-1])])
                whole = "/".join(parts[start:])
                for path in (stem, whole.removesuffix(".gz"), whole, *folders):
                    if match := expression.fullmatch(path):
                        found = match.groupdict()
                        at = start + path.count("/", 0, match.start("label")) if "label" in found else -1
                        return Named(**found, label_folder=inner[0] if at == len(outer) else "")
        return None

    def mismatch(self, path: Path, names: Sequence[str]) -> str:
        told = " or ".join(f'"{text}"' for text in self.texts)
        return f"{path}: --layout {told} fits no name here, such as {', '.join(names[:3])}"


def _compiled(text: str, has_terse_subject: bool) -> re.Pattern[str]:
    """A subject of one word is tried first, so that `{label}_{subject}` splits `brush_teeth_p1` rightly."""
    plain = unicodedata.normalize("NFC", text).replace("\\", "/").removeprefix("./").strip("/")
    pieces = re.split(r"(\{[^{}]*\}|\*\*/|\*+|\?)", plain)
    expression, seen = re.escape(pieces[0]), set[str]()
    for index in range(1, len(pieces), 2):
        wildcard, literal = pieces[index : index + 2]
        if not wildcard.startswith("{"):
            expression += _WILDCARDS.get(wildcard, _WILDCARDS["*"])
        elif (name := wildcard[1:-1].strip().lower()) in _FIELDS:
            is_word = (not literal and index + 2 < len(pieces)) or (has_terse_subject and name == "subject")
            field = (_WORDS if is_word else _FIELDS)[name]
            expression += f"(?P={name})" if name in seen else f"(?P<{name}>{field})"
            seen.add(name)
        else:
            raise InputError(
                f'--layout "{text}": {wildcard} is not {{label}} or {{subject}}; * skips any text'
            )
        expression += re.escape(literal)
    if not seen:
        raise InputError(f'--layout "{text}": needs {{label}} or {{subject}}, as in "{EXAMPLE}"')
    if len(re.findall(r"\{|\*+", plain)) > MAX_WILDCARDS:
        raise InputError(f'--layout "{text}": has more fields and * than the limit of {MAX_WILDCARDS}')
    return re.compile(expression, re.IGNORECASE)
