"""The little Markdown that the generated pages need."""

import re
from collections.abc import Iterable, Sequence


def table(columns: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    head, *body = (" | ".join(cell.replace("|", r"\|") for cell in line) for line in [columns, *rows])
    return "\n".join([f"| {head} |", "|---" * len(columns) + "|", *(f"| {line} |" for line in body)])


def code(*names: object) -> str:
    return ", ".join(f"`{name}`" for name in names)


def prose(text: str) -> str:
    """Help text on one line, with nothing outside its code spans taken for markup."""
    pieces = " ".join(text.split()).split("`")
    pieces[::2] = [re.sub(r"([*<\[]|(?<!\w)_|_(?!\w))", r"\\\1", piece) for piece in pieces[::2]]
    return "`".join(pieces)
