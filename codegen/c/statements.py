"""Statements that know what they define and use, so that they can be moved into functions."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field

from codegen.c.storage import Variable
from codegen.c.symbols import spelt, symbols_in


@dataclass(eq=False)
class Statement:
    """Lines of C. With a `result`, the one line is the expression that this constant is set to."""

    lines: list[str]
    result: Variable | None = None
    defines: list[Variable] = field(default_factory=list)  # the locals that it declares, with the result
    stage: str | None = None  # None: it belongs to the step function itself
    node: str = ""
    comment: str = ""
    value: str = ""  # where the node's value is afterwards, if this is its last statement
    is_optional: bool = False  # left out if nothing uses its result
    serial: int = 0  # its place in the order of execution

    @property
    def code(self) -> list[str]:
        return [f"const {self.result.declaration} = {self.lines[0]};"] if self.result else self.lines

    @property
    def symbols(self) -> list[str]:
        return symbols_in("".join(self.code))

    def respell(self, spellings: Mapping[str, str]) -> None:
        self.lines = [spelt(line, spellings) for line in self.lines]
        self.value = spelt(self.value, spellings)


@dataclass(eq=False)
class Branch:
    """An `if`."""

    condition: str
    body: list[Item]
    otherwise: list[Item] = field(default_factory=list)
    reopens: bool = False  # another branch has the same gate, and may use what this one defines
    title: str = ""  # for a function of its body
    meaning: str = ""  # of its condition, for a comment

    @property
    def stage(self) -> str | None:
        stages = {item.stage for item in self.body + self.otherwise}
        return stages.pop() if len(stages) == 1 and not self.reopens else None

    @property
    def symbols(self) -> list[str]:
        return list(dict.fromkeys([*symbols_in(self.condition), *symbols_of(self.body + self.otherwise)]))

    def respell(self, spellings: Mapping[str, str]) -> None:
        self.condition = spelt(self.condition, spellings)
        for item in self.body + self.otherwise:
            item.respell(spellings)


Item = Statement | Branch


def let(result: Variable, expression: object) -> Statement:
    return Statement([str(expression)], result, [result])


def statements_in(items: Iterable[Item]) -> Iterator[Statement]:
    for item in items:
        yield from statements_in(item.body + item.otherwise) if isinstance(item, Branch) else [item]


def blocks_in(items: list[Item]) -> Iterator[list[Item]]:
    """The list itself, and the body of every branch within it."""
    yield items
    for item in items:
        if isinstance(item, Branch):
            yield from blocks_in(item.body)


def symbols_of(items: Iterable[Item]) -> list[str]:
    return list(dict.fromkeys(symbol for item in items for symbol in item.symbols))


def defined_by(items: Iterable[Item]) -> dict[str, Variable]:
    return {local.name: local for statement in statements_in(items) for local in statement.defines}


def use_counts(body: list[Item]) -> Counter[str]:
    """How many statements and conditions have each symbol."""
    return Counter(
        name
        for block in blocks_in(body)
        for item in block
        for name in (
            [*symbols_in(item.condition), *symbols_of(item.otherwise)]
            if isinstance(item, Branch)
            else item.symbols
        )
    )
