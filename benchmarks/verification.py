"""How long `verify` takes with 24 hours of simulated activity."""

import os
import tempfile
from pathlib import Path

import numpy as np
from common import run_command
from results import publish

from codegen.emitter import emit_library
from codegen.verification import DEFAULT_BOARDS, verify
from hartrain.data.folder import load_recordings
from hartrain.model import Model
from hartrain.runtime.streams import input_streams


def cpu_seconds() -> float:
    """Of this process, and of the compilers and emulators that it ran."""
    return sum(os.times()[:4])


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        data, path = Path(name) / "data", Path(name) / "model.json"
        run_command("simulate", "activity", "-o", data)
        run_command("train", "activity", "--data", data, "-o", path)
        model = Model.load(path)
        streams = list(input_streams(model, load_recordings([data])).values())
    samples, library = round(24 * 3600 * model.graph.rate_hz), emit_library(model.graph)
    day = {name: np.resize(np.concatenate([s[name] for s in streams]), samples) for name in streams[0]}
    verify(library)  # fills the cache
    rows = []
    for board in DEFAULT_BOARDS:
        start = cpu_seconds()
        (result,) = verify(library, {"a day": day}, [board])
        assert result.passed, result.reason
        rows.append([board, result.samples, round(cpu_seconds() - start)])
    publish(
        "Verifying a day",
        ["Board", "Samples compared", "CPU seconds"],
        rows,
        "The `activity` model on 24 simulated hours, of which an emulator takes a share.",
    )


if __name__ == "__main__":
    main()
