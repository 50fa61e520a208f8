"""Any C in the harness of `hartrain verify`, with the same compiler and flags for everyone."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

import joblib
import numpy as np
from common import source_digest
from install import CMSIS_DSP, FOLDER, GENERATORS, SITE

from codegen.emitter import Library
from codegen.targets.boards import load_board
from codegen.targets.cores import CORES
from codegen.targets.target import Target, find_target
from codegen.targets.tools import ToolError
from codegen.verification import Costs, DoesNotFit
from codegen.verification.board_run import Batch, BoardRun
from codegen.verification.program import Program
from codegen.verification.streams import Stream

BOARDS = {"cortex-m4": "Cortex-M4F", "cortex-m0": "Cortex-M0", "atmega328p": "ATmega328P"}
C_FOLDER = Path(__file__).with_name("c")

_HARD_FLOAT = ("-mfloat-abi=hard", "-mfpu=fpv4-sp-d16")
# What float code needs to be at its best: inline square roots and copies, and no stray doubles.
_FLOAT_FLAGS = ("-fbuiltin", "-fno-math-errno", "-fsingle-precision-constant", "-D__GNUC_PYTHON__")
_NO_LOOPS_AS_CALLS = "-fno-tree-loop-distribute-patterns"  # or the harness's memset would call itself
_INCLUDED = (SITE / "emlearn", *(CMSIS_DSP / part for part in ("Include", "PrivateInclude", "Source")))
_TOO_LARGE = ("overflowed", "will not fit", "is not within region", "relocation truncated")


@dataclass(frozen=True)
class Entry:
    """C with a generated library's interface, and the samples to give it."""

    name: str
    library: Library
    streams: list[Stream]
    language: str = "c"
    boards: tuple[str, ...] = tuple(BOARDS)


@dataclass(frozen=True)
class Run:
    costs: Costs
    outputs: np.ndarray  # a record a step


def run(entry: Entry, board: str) -> Run | None:
    """None if it does not fit the board."""
    samples = [stream.inputs for stream in entry.streams]
    return _run(entry, board, joblib.hash((entry.library.files, entry.language, samples, _setting(board))))


@cache
def _setting(board: str) -> object:
    """All that a run depends on, but for its own C and samples."""
    ours = ("codegen/targets", "codegen/verification", "templates/harness", "boards")
    digest = source_digest(*ours, "benchmarks/peers/measure.py", "benchmarks/peers/c/runtime.c")
    return digest, target(board).compiler, target(board).description, GENERATORS


@cache
def target(board: str) -> Target:
    found = find_target(CORES[board])
    compiler = replace(
        found.compiler,
        command=(*found.compiler.command, *(_HARD_FLOAT if board == "cortex-m4" else ())),
        flags=(
            *found.compiler.flags,
            *_FLOAT_FLAGS,
            _NO_LOOPS_AS_CALLS,
            *(f"-I{folder}" for folder in _INCLUDED),
        ),
    )
    if found.core.family == "cortex-m":
        runtime = compiler.compile(C_FOLDER / "runtime.c", FOLDER / f"runtime-{board}.o")
        compiler = replace(
            compiler, link_flags=(str(runtime), "-Wl,--wrap=main", "-lm", *compiler.link_flags)
        )
    return replace(found, compiler=compiler)


@joblib.Memory(FOLDER / "runs", verbose=0).cache(ignore=["entry"])
def _run(entry: Entry, board: str, digest: str) -> Run | None:
    with TemporaryDirectory() as name:
        folder, chosen = Path(name), target(board)
        program = Program(entry.library, chosen, folder, strict=False, probed=False)
        source = folder / "src" / f"{entry.library.name}.c"
        program.object_file = chosen.compiler.compile(
            source, folder / "library.o", "-w", "-x", entry.language
        )
        try:
            trial = BoardRun(program, load_board(board))
            reply, problem = trial.execute(Batch(entry.streams))
        except DoesNotFit:
            return None
        except ToolError as error:
            if any(words in str(error) for words in _TOO_LARGE):
                return None
            raise
        if problem:
            raise ToolError(f"{entry.name} on {board}: {problem}")
        return Run(trial.costs, reply.steps["out"].copy())
