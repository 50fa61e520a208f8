"""Generated files as they lie in a folder, edited or not."""

from __future__ import annotations

import difflib
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from codegen.emitter import Library, emit_library
from codegen.errors import InputError
from codegen.files import read_text
from codegen.ir.graph import Graph
from codegen.ir.model_file import graph_digest
from codegen.verification.results import Result
from codegen.verification.tables import altered_entry

# Where `generate` puts a library: in the folder itself, alone, or within a firmware project.
_HEADERS = ("*.h", "src/*.h", "lib/*/src/*.h")


def read_library(graph: Graph, folder: Path) -> Library:
    """The graph's library with the text of the files in this folder."""
    header = _find_header(graph, folder)
    emitted, source = emit_library(graph, header.stem), read_text(header.with_suffix(".c"))
    # A probe follows its line. One whose line is gone cannot be placed safely.
    moved: dict[int, int] = {}
    matcher = difflib.SequenceMatcher(None, emitted.source.split("\n"), source.split("\n"), autojunk=False)
    for _, start, end, new_start, new_end in matcher.get_opcodes():
        if end - start == new_end - new_start:
            moved.update(zip(range(start + 1, end + 1), range(new_start + 1, new_end + 1), strict=True))
    probes = [replace(probe, line=moved[probe.line]) for probe in emitted.probes if probe.line in moved]
    return replace(emitted, header=read_text(header), source=source, probes=probes)


def check_constant_tables(library: Library, results: Sequence[Result]) -> list[Result]:
    """No signal is sure to reach every entry of a table, so an altered one fails even if none showed it."""
    altered = altered_entry(emit_library(library.graph, library.name).source, library.source)
    reason = f"{altered}, though no output showed it on these signals"
    return [
        replace(result, status="failed", reason=reason) if altered and result.passed else result
        for result in results
    ]


def _find_header(graph: Graph, folder: Path) -> Path:
    if not folder.is_dir():
        raise InputError(f"{folder}: is not a folder")
    digests = {}
    for header in sorted(path for pattern in _HEADERS for path in folder.glob(pattern)):
        macro = re.escape(header.stem.upper().encode(errors="replace"))
        if found := re.search(rb"#\s*define\s+%b_DIGEST\s+(0x[0-9A-Fa-f]+)" % macro, header.read_bytes()):
            digests[header] = int(found[1], 16)
    if not digests:
        raise InputError(f"{folder}: holds no generated library; give the folder that `generate` wrote")
    # A lone library of another model is still checked, and fails: that is how stale files are caught.
    candidates = [header for header, digest in digests.items() if digest == graph_digest(graph)]
    if not candidates and len(digests) > 1:
        raise InputError(f"{folder}: none of its {len(digests)} libraries was generated from this model")
    return (candidates or list(digests))[0]
