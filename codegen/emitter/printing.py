"""Functions as lines of C: names spelt, long lines broken, and blank lines between paragraphs."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby

from codegen.c.statements import Branch, Item, Statement
from codegen.c.symbols import plain_words, spelt, symbols_in
from codegen.c.text import LINE_WIDTH, comment, sentence
from codegen.c.translation_unit import TranslationUnit

Line = tuple[str, Statement | None]  # and the statement that it ends

_INDENT = "    "
_AFTER_BRACKET = 9  # a break there is the last resort, as if it lay so much deeper
# Where a line may break, from the loosest operator to the tightest.
_BREAKS = ("?", ":", "||", "&&", ",", "< > <= >= ==", ">>", "+ -", "* /", "= += -=")
_RANKS = {mark: rank for rank, marks in enumerate(_BREAKS) for mark in marks.split()}


@dataclass
class Function:
    head: str  # up to the bracket
    parameters: Sequence[str]
    body: list[Item]
    comment: str = ""


def printed(function: Function, unit: TranslationUnit, file_scope: Mapping[str, str]) -> list[Line]:
    """The values of its statements are spelt too, for probes."""
    lines: list[Line] = [(f"{function.head}({', '.join(function.parameters) or 'void'})", None), ("{", None)]
    lines += [*code_lines(function.body), ("}", None)]
    text = "\n".join(line for line, _ in lines)
    taken = plain_words(spelt(text, file_scope)) | {"state", "in", "out", "i"}
    spellings = {**file_scope, **_spell(spelt(text, file_scope).split("\n"), unit, taken, _INDENT * 2)}
    result: list[Line] = [(line, None) for line in comment(function.comment).splitlines() if function.comment]
    for line, statement in lines:
        *first, last = wrapped(spelt(line, spellings))
        result += [*((part, None) for part in first), (last, statement)]
        if statement:
            statement.value = spelt(statement.value, spellings)
    return result


def _spell(lines: Sequence[str], unit: TranslationUnit, taken: set[str], deeper: str) -> dict[str, str]:
    """A symbol that only one inner block has can share its name with those of other blocks."""
    runs = [
        (inner, list(run)) for inner, run in groupby(lines, lambda line: not line or line.startswith(deeper))
    ]
    counts = Counter(name for _, run in runs for name in symbols_in("".join(run)))
    private = {name for inner, run in runs if inner for name in symbols_in("".join(run)) if counts[name] == 1}
    spellings = unit.spell([name for name in counts if name not in private], taken)
    outer = taken | set(spellings.values())
    for inner, run in runs:
        if inner and not private.isdisjoint(symbols_in("".join(run))):
            spellings |= _spell([spelt(line, spellings) for line in run], unit, outer, deeper + _INDENT)
    return spellings


def height(items: Iterable[Item], unit: TranslationUnit) -> int:
    """About how many lines they will take."""

    def roughly(line: str) -> str:
        return spelt(line, {name: f"stage->{unit.wanted[name][0]}" for name in symbols_in(line)})

    return sum(len(wrapped(roughly(line))) for line, _ in code_lines(list(items)))


def code_lines(items: Sequence[Item], margin: str = _INDENT) -> Iterator[Line]:
    commented: Item | None = None  # a branch, or the statement under a comment, is a paragraph of its own
    for number, item in enumerate(items):
        opens = isinstance(item, Branch) or bool(item.comment)
        continues = (
            isinstance(item, Statement) and isinstance(commented, Statement) and item.node == commented.node
        )
        if number and (opens or (commented and not continues)):
            yield "", None
        commented = item if opens else commented if continues else None
        if isinstance(item, Branch):
            yield f"{margin}if ({item.condition}) {{", None
            yield from code_lines(item.body, margin + _INDENT)
            if item.otherwise:
                yield f"{margin}}} else {{", None
                yield from code_lines(item.otherwise, margin + _INDENT)
            yield f"{margin}}}", None
            continue
        if item.comment:
            yield from ((margin + line, None) for line in comment(sentence(item.comment)).splitlines())
        for place, line in enumerate(item.code, 1):
            yield margin + line if line else "", item if place == len(item.code) else None


def wrapped(line: str) -> list[str]:
    """Break a long statement after its outermost operator that leaves the first part short enough."""
    if len(line) <= LINE_WIDTH or line.lstrip().startswith(("* ", "/*", "#")):
        return [line]
    margin, lines = len(line) - len(line.lstrip()), []
    while len(line) > LINE_WIDTH and (places := list(_breaks(line, margin + 24))):
        places = [place for place in places if place[0] < _AFTER_BRACKET] or places
        fitting = [place for place in places if len(line) + place[2] + margin + 4 <= LINE_WIDTH]
        fitting = [place for place in fitting if place[1] == _RANKS["="]] or fitting
        end = -min(fitting or [place for place in places if -place[2] > LINE_WIDTH // 2] or places)[2]
        lines.append(line[:end].rstrip())
        line = " " * (margin + 4) + line[end:]
    return [*lines, line]


def _breaks(line: str, earliest: int) -> Iterator[tuple[int, int, int]]:
    """Each place outside a comment: its depth in brackets, its operator's rank, and minus its end."""
    depth, in_comment = 0, False
    for end, char in enumerate(line[: LINE_WIDTH + 1]):
        in_comment = line.startswith("/*", end) or (in_comment and not line.startswith("*/", end - 2))
        depth += 0 if in_comment else (char in "([{") - (char in ")]}")
        if char == "(" and end >= earliest and not in_comment and line[end - 1].isalnum():
            yield depth + _AFTER_BRACKET, 0, -end - 1
        if char == " " and end >= earliest and not in_comment and not line.startswith(" /*", end):
            mark = "," if line[end - 1] == "," else line[:end].rpartition(" ")[2]
            if mark in _RANKS:
                yield depth, _RANKS[mark], -end - 1
