"""A trained model."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from codegen.emitter import emit_library
from codegen.files import OutputFolder, output_file
from codegen.ir.model_file import ModelFile, read_model_file
from codegen.project import check_project_fit, project_files, write_project
from codegen.targets.boards import BoardLike
from codegen.verification import DEFAULT_BOARDS, Result, verify
from hartrain.data.recording import Recording
from hartrain.runtime.output_table import run_table
from hartrain.runtime.streams import input_streams


@dataclass(frozen=True, repr=False)
class Model(ModelFile):
    """An integer graph with its classes and its origin: all that a model file holds."""

    @classmethod
    def load(cls, path: str | Path) -> Model:
        return cls(**vars(read_model_file(Path(path))))

    def save(self, path: str | Path, force: bool = False) -> None:
        with output_file(Path(path), force) as staged:
            staged.write_bytes(self.to_json().encode())

    def run(self, recording: Recording, raw: bool = False) -> pd.DataFrame:
        """The reference's outputs, a row a sample. With `raw`, the integers of each C step."""
        return run_table(self, recording, raw)

    def generate(
        self, folder: str | Path, name: str = "model", board: BoardLike | None = None, force: bool = False
    ) -> None:
        """Writes the C library; with a physical board, its firmware too, unless the model does not fit."""
        files = project_files(self.graph, name, board)
        if board is not None:
            check_project_fit(self.graph, board)
        with OutputFolder(Path(folder), force) as output:
            write_project(files, output)

    def verify(
        self, recordings: Iterable[Recording] = (), boards: Iterable[BoardLike] = DEFAULT_BOARDS
    ) -> list[Result]:
        """Compares the C with the reference on each board, on stress signals and these recordings."""
        return verify(emit_library(self.graph), input_streams(self, recordings), boards)

    def __repr__(self) -> str:
        return f"<Model at {self.graph.rate_hz:g} Hz: {', '.join(out.name for out in self.graph.outputs)}>"
