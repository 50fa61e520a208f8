"""What the benchmarks share: the public sets as data folders, and a timed command."""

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
