"""What the benchmarks share: the public sets as data folders, a timed command, and printed results."""

import hashlib
import os
import subprocess
import sys
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ARCHIVES = Path(os.environ.get("HARTRAIN_DATA", ROOT.parent / "shared" / "data"))


def data_folder(name: str) -> Path:
    """A public set under data/, imported from HARTRAIN_DATA/NAME.zip on first use."""
    folder, archive = ROOT / "data" / name, ARCHIVES / f"{name}.zip"
    if not (folder / "recordings.csv").exists():
        if not archive.exists():
            sys.exit(f"{archive} is missing: set HARTRAIN_DATA to the folder of public recordings")
        subprocess.run([sys.executable, "-m", "hartrain", "import", name, archive, "-o", folder], check=True)
    return folder


def source_digest(*places: str) -> str:
    """Of the files in these places of the project, to key whatever is kept from a run of them."""
    digest = hashlib.sha256()
    for place in places:
        for path in sorted([ROOT / place, *(ROOT / place).rglob("*")]):
            if path.is_file() and "__pycache__" not in path.parts:
                digest.update(
                    b"\0".join([path.relative_to(ROOT).as_posix().encode(), path.read_bytes(), b""])
                )
    return digest.hexdigest()[:16]


def report(what: str, value: float, at_most: float | None = None, at_least: float | None = None) -> None:
    line = f"{what:<72} {value:>12,.{0 if abs(value) >= 1000 or float(value).is_integer() else 3}f}"
    if at_most is not None:
        line += f"  target <= {at_most:,g}: {'met' if value <= at_most else 'MISSED'}"
    if at_least is not None:
        line += f"  target >= {at_least:,g}: {'met' if value >= at_least else 'MISSED'}"
    print(line, flush=True)


def report_costs(model, recordings, boards=("cortex-m4", "atmega328p")) -> None:
    # Imported late, because a command's peak memory starts from that of this process.
    from codegen.emitter import emit_library
    from codegen.verification import measure
    from hartrain.runtime.streams import input_streams

    library, streams = emit_library(model.graph), input_streams(model, recordings)
    for board in boards:
        costs = measure(library, board, streams)
        for figure in ("flash_bytes", "ram_bytes", "stack_bytes", "mean", "worst"):
            report(f"Emulated {board} ({costs.unit}): {figure}", getattr(costs, figure))


def run_command(*arguments: object) -> tuple[float, float, float]:
    """Runs a command. Gives its seconds on the clock and on the CPU, and its peak memory in MB."""
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "hartrain", *map(str, arguments)], stdout=subprocess.DEVNULL
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"hartrain {arguments[0]} failed")
    megabytes = usage.ru_maxrss / (1 << (20 if sys.platform == "darwin" else 10))
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes
