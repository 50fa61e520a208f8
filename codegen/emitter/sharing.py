"""Writes runs of statements once that differ only in their variables, as those of the three axes do."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace

from codegen.c.statements import Item, Statement, blocks_in, defined_by, symbols_of, use_counts
from codegen.c.storage import Variable
from codegen.c.symbols import spelt
from codegen.c.translation_unit import TranslationUnit
from codegen.emitter.names import common_name
from codegen.emitter.printing import Function

_LONGEST_RUN = 12  # statements
_SHORTEST_TEXT = 90  # characters of a lone statement, without its names, that are worth a function
_SHORTEST_THRICE = 56  # likewise, if it comes three times


@dataclass(frozen=True)
class _Run:
    """Statements that work out one local, and nothing else that is used later."""

    block: list[Item]
    statements: list[Statement]
    variables: list[Variable]  # in order of appearance
    result: Variable


def share_repeats(unit: TranslationUnit, body: list[Item]) -> list[Function]:
    """Replaces each repeat by a call. The most frequent go first, and of those the longest."""
    uses, alike = use_counts(body), defaultdict(list)
    for block in blocks_in(body):
        for end in range(len(block)):
            for run in _runs_ending_at(unit, block, end, uses):
                alike[_shape(unit, run)].append(run)
    functions, taken = [], set[Statement]()
    for runs in sorted(alike.values(), key=lambda runs: (-len(runs), -len(runs[0].statements))):
        free: list[_Run] = []
        for run in runs:
            if taken.isdisjoint(run.statements) and not (free and free[-1].statements[-1] in run.statements):
                free.append(run)
        if len(free) > 1 + _is_short(runs[0], _SHORTEST_TEXT):
            taken.update(statement for run in free for statement in run.statements)
            functions.append(_shared(unit, free))
    return functions


def _runs_ending_at(unit: TranslationUnit, block: list[Item], end: int, uses: Counter[str]) -> Iterator[_Run]:
    last = block[end]
    if not isinstance(last, Statement) or last.stage is None or "in->" in last.lines[0]:
        return
    result = unit.locals.get(last.value)
    if result is None or result.length is not None:
        return
    statements: list[Statement] = []
    inside = Counter[str]()
    for start in range(end, max(end - _LONGEST_RUN, -1), -1):
        item, before = block[start], block[start - 1] if start else None
        if not isinstance(item, Statement) or item.stage != last.stage:
            return
        if item.value and statements and item.value not in inside:
            return
        statements.insert(0, item)
        inside.update(item.symbols)
        if any(inside[local.name] < uses[local.name] and local is not result for local in item.defines):
            return
        splits_a_node = isinstance(before, Statement) and before.node == item.node
        if not splits_a_node and result.name in defined_by(statements):
            names = [name for name in symbols_of(statements) if name in unit.locals or name in unit.members]
            variables = [unit.locals.get(name) or unit.members[name].variable for name in names]
            if not _is_short(run := _Run(block, list(statements), variables, result), _SHORTEST_THRICE):
                yield run


def _is_short(run: _Run, characters: int) -> bool:
    first, *others = (line for statement in run.statements for line in statement.code)
    return not others and len(first) <= characters + 3 * len(run.statements[0].symbols)


def _is_written(unit: TranslationUnit, run: _Run, variable: Variable) -> bool:
    member = unit.members.get(variable.name)
    return member is not None and any(statement.node == member.node for statement in run.statements)


def _shape(unit: TranslationUnit, run: _Run) -> Hashable:
    numbers = {variable.name: f"@{number}@" for number, variable in enumerate(run.variables)}
    code = spelt("\n".join(line for statement in run.statements for line in statement.code), numbers)
    types = tuple((each.ctype, each.length, _is_written(unit, run, each)) for each in run.variables)
    return code, types, numbers[run.result.name]


def _shared(unit: TranslationUnit, runs: Sequence[_Run]) -> Function:
    model, own = runs[0], defined_by(runs[0].statements)
    spellings, parameters, passed = {}, [], []
    for place, variable in enumerate(model.variables):
        names = [unit.wanted[run.variables[place].name][0] for run in runs]
        symbol = spellings[variable.name] = unit.symbol(common_name(names) or names[0], names[0])
        if variable.name in own:
            continue
        is_written = _is_written(unit, model, variable)
        by_address = is_written and variable.length is None
        declared = replace(variable, name=f"*{symbol}" if by_address else symbol).declaration
        parameters.append(f"const {declared}" if variable.length and not is_written else declared)
        passed.append((place, "&" if by_address else ""))
        spellings[variable.name] = f"*{symbol}" if by_address else symbol
    results = [unit.wanted[run.result.name][0] for run in runs]
    verb = "update" if any(_is_written(unit, model, each) for each in model.variables) else "compute"
    name = unit.name(f"{verb} {common_name(results) or results[0]}")
    code = [line for each in model.statements for line in each.code]
    if model.statements[-1].result is model.result:
        code[-1] = f"return {model.statements[-1].lines[0]};"
    else:
        code.append(f"return {model.result};")
    body: list[Item] = [Statement([spelt(line, spellings).replace("&*", "") for line in code])]
    for run in runs:
        arguments = ", ".join(f"{prefix}{run.variables[place]}" for place, prefix in passed)
        last, start = run.statements[-1], run.block.index(run.statements[0])
        comment = next((each.comment for each in run.statements if each.node == last.node), "")
        for statement in run.statements:  # the call writes what they wrote
            for symbol in statement.symbols:
                if symbol in unit.members and unit.members[symbol].node == statement.node:
                    unit.members[symbol].node = last.node
        call = replace(last, lines=[f"{name}({arguments})"], result=run.result, defines=[run.result])
        run.block[start : start + len(run.statements)] = [replace(call, comment=comment)]
    return Function(f"static inline {model.result.ctype} {name}", parameters, body)
