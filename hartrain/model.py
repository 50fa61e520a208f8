"""A trained model."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from codegen.emitter import emit_library
from codegen.errors import InputError
from codegen.files import OutputFolder, output_file
from codegen.ir.model_file import ModelFile, read_model_file
from codegen.ir.reference import Streams
from codegen.project import check_project_fit, project_files, write_project
from codegen.targets.boards import BoardLike
from codegen.verification import DEFAULT_BOARDS, Result, verify
from hartrain.data.recording import Recording
from hartrain.runtime.output_table import run_table
from hartrain.runtime.rows import RowModel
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

    def predict(self, X: ArrayLike) -> NDArray[Any]:
        """A converted estimator's labels as it was fitted with them, or its values, for rows of features."""
        return RowModel.of(self).predict(X)

    def predict_proba(self, X: ArrayLike) -> NDArray[np.float64]:
        """A column a class."""
        return RowModel.of(self).output(X, "probabilities", "convert it with probabilities=True")

    def score_samples(self, X: ArrayLike) -> NDArray[np.float64]:
        """An anomaly detector's scores. The lower, the more unusual."""
        return RowModel.of(self).output(X, "score", "only an anomaly detector has one")

    @property
    def agreement(self) -> float:
        """The share of rows on which a converted model gives the original's answer."""
        if "agreement" not in self.details:
            raise AttributeError("only a converted model has an agreement")
        return float(self.details["agreement"])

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
        self, recordings: Iterable[Recording] | ArrayLike = (), boards: Iterable[BoardLike] = DEFAULT_BOARDS
    ) -> list[Result]:
        """Compares the C with the reference on each board, on stress signals and these recordings.

        A model that takes rows of features may be given those instead.
        """
        return verify(emit_library(self.graph), self._streams(recordings), boards)

    def _streams(self, data: Any) -> Mapping[str, Streams]:
        if not hasattr(data, "shape"):
            data = list(data) if isinstance(data, Iterable) else [data]
            if all(isinstance(each, Recording) for each in data):
                return input_streams(self, data)
        rows = RowModel.of(self)
        if rows.graph is not self.graph:
            raise InputError(
                "this model computes its features from samples: verify it on recordings, not rows"
            )
        return {"the rows": rows.counts(rows.rows(data))}

    def __repr__(self) -> str:
        return f"<Model at {self.graph.rate_hz:g} Hz: {', '.join(out.name for out in self.graph.outputs)}>"
