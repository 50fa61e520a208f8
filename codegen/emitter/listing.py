"""The body of the step function as lines, with each variable declared where all its readers see it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from codegen.c.storage import Variable
from codegen.c.text import LINE_WIDTH
from codegen.ir.graph import Node, encloses

_COMMENT = re.compile(r"/\*.*?\*/", re.DOTALL)
_LOCAL_NAME = re.compile(r"(?<![\w>])[a-z]\w*")
_SELF_UPDATE = re.compile(r"(?P<margin> *)(?P<target>\S+) = (?P=target) (?P<sign>[+-]) (?P<term>[^;]+);")
_BRACKETED = re.compile(r"\([^()]*\)")
_BREAKS = (" = ", " += ", " ? ", " || ", " && ", ", ", " + ", " - ", " * ")


@dataclass
class CodeBlock:
    """Lines that belong together: a node's statements, a heading, or the edge of a block."""

    lines: list[str]
    blocks: tuple[int, ...]  # those around it, outermost first
    node: Node | None = None
    value: str | None = None  # the variable or array that holds the node's value afterwards
    locals: Sequence[Variable] = ()
    optional: Sequence[Variable] = ()
    indented: list[str] = field(default_factory=list)


def lay_out(code_blocks: list[CodeBlock]) -> list[CodeBlock]:
    """Settle the declarations and fill in `indented`."""
    readers: dict[str, list[CodeBlock]] = {}
    for code_block in code_blocks:
        for name in set(_LOCAL_NAME.findall(_COMMENT.sub("", "\n".join(code_block.lines)))):
            readers.setdefault(name, []).append(code_block)
    early = CodeBlock([], ())
    for code_block in code_blocks:
        for local in code_block.locals:
            others = [reader for reader in readers.get(local.name, []) if reader is not code_block]
            if local in code_block.optional and not others:
                code_block.lines = [line for line in code_block.lines if f" {local.name} = " not in line]
            elif not all(encloses(code_block.blocks, reader.blocks) for reader in others):
                early.lines.append(
                    f"{local.declaration} = {max(local.range.low, 0) if local.length is None else '{0}'};"
                )
                _hand_over(code_block, local)
    code_blocks = [early, *code_blocks]
    for code_block in code_blocks:
        margin = "    " * (1 + len(code_block.blocks))
        code_block.indented = [
            part for line in code_block.lines for part in wrapped(margin + line if line else "")
        ]
    return code_blocks


def _hand_over(code_block: CodeBlock, local: Variable) -> None:
    """A gate that opens twice: compute into a namesake, and keep the value for the later block."""
    own = f"{local.name}_now_"
    code_block.lines = [re.sub(rf"(?<![\w>]){local.name}\b", own, line) for line in code_block.lines]
    if local.length is None:
        code_block.lines.append(f"{local.name} = {own};")
    else:
        loop = f"for (uint16_t i = 0; i < {local.length}; i++) {{"
        code_block.lines += [loop, f"    {local.name}[i] = {own}[i];", "}"]


def _compounded(line: str) -> str:
    """`x = x + y;` as `x += y;`, where y is one term, so that the order of evaluation stays."""
    if not (found := _SELF_UPDATE.fullmatch(line)):
        return line
    outline = term = found["term"]
    while (flatter := _BRACKETED.sub("@", outline)) != outline:
        outline = flatter
    if not re.fullmatch(r"\S+( [*/%] \S+)*", outline):
        return line
    return f"{found['margin']}{found['target']} {found['sign']}= {term[1:-1] if outline == '@' else term};"


def wrapped(line: str) -> list[str]:
    """Break a long statement at its outermost operator that leaves the first part short enough."""
    line = _compounded(line)
    if len(line) <= LINE_WIDTH or "/*" in line or line.lstrip().startswith(("*", "#")):
        return [line]
    margin = len(line) - len(line.lstrip())
    lines = []
    while len(line) > LINE_WIDTH:
        places = [
            (line.count("(", 0, found.end()) - line.count(")", 0, found.end()), rank, -found.end())
            for rank, mark in enumerate(_BREAKS)
            for found in re.finditer(re.escape(mark), line[: LINE_WIDTH + 1])
            if found.start() > margin + 16
        ]
        if not places:
            break
        end = -min(places)[2]
        lines.append(line[:end].rstrip())
        line = " " * (margin + 4) + line[end:]
    return [*lines, line]
