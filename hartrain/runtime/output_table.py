"""A model's outputs as a table with a row a sample: whole, or in blocks for a recording of any length."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from codegen.emitter.interface import Interface
from codegen.ir.graph import Output
from codegen.ir.model_file import ModelFile
from hartrain.data.recording import Recording
from hartrain.data.resample import resample_stream
from hartrain.runtime.playback import player_for, replaying
from hartrain.runtime.player import Trace

Block = dict[str, Any]  # by column name, an array of numbers or a `pandas.Categorical`


@dataclass(frozen=True)
class _Column:
    name: str
    values: NDArray[Any]
    output: Output | None = None  # none for numbers that are shown as they are

    @property
    def lag(self) -> int:
        return self.output.lag if self.output else 0

    def shown(self, rows: int) -> Any:
        """The first rows, moved back by the lag. Past the end, the last value stands."""
        values = self.values[np.minimum(np.arange(rows) + self.lag, len(self.values) - 1)]
        if self.output and self.output.labels:
            texts, codes = np.unique(np.array(self.output.labels, dtype=object), return_inverse=True)
            return pd.Categorical.from_codes(codes[values], texts)
        return values * self.output.scale if self.output and self.output.scale != 1 else values


def run_table(model: ModelFile, recording: Recording, raw: bool = False) -> pd.DataFrame:
    """`time` in seconds and each output by name. With `raw`, the integers of each C step."""
    return pd.concat(map(pd.DataFrame, run_blocks(model, [recording], raw)), ignore_index=True)


def run_blocks(model: ModelFile, chunks: Iterable[Recording], raw: bool = False) -> Iterator[Block]:
    """The rows of `run_table` for a recording that comes in consecutive chunks."""
    model, chunks = replaying(model, chunks)
    interface = Interface(model.graph) if raw else None
    for _, piece in groupby(resample_stream(chunks, model.graph.rate_hz), itemgetter(0)):
        player, waiting = None, list[_Column]()
        for _, chunk in piece:
            player = player or player_for(model, chunk.channels)
            columns = [_Column("time", chunk.time)]
            for trace in player.feed(chunk):
                columns += _members(interface, trace) if interface else _outputs(model.graph.outputs, trace)
            for index, old in enumerate(waiting):
                values = np.concatenate([old.values, columns[index].values])
                columns[index] = _Column(old.name, values, old.output)
            ready = max(0, len(columns[0].values) - max(column.lag for column in columns))
            if ready:
                yield {column.name: column.shown(ready) for column in columns}
            waiting = [_Column(column.name, column.values[ready:], column.output) for column in columns]
        if left := len(waiting[0].values):
            yield {column.name: column.shown(left) for column in waiting}


def _outputs(outputs: Sequence[Output], trace: Trace) -> Iterator[_Column]:
    for output in outputs:
        name, values = trace.prefix + output.name, trace.outputs[output.name]
        if values.ndim == 1:
            yield _Column(name, values, output)
            continue
        for index, element in enumerate(output.elements or range(values.shape[1])):
            yield _Column(f"{name}_{element}", values[:, index], output)


def _members(interface: Interface, trace: Trace) -> Iterator[_Column]:
    for field in interface.inputs:
        yield _Column(f"{trace.prefix}in.{field.member.name}", trace.inputs[field.name])
    for field in interface.outputs:
        name, values = f"{trace.prefix}out.{field.member.name}", trace.outputs[field.name]
        if values.ndim == 1:
            yield _Column(name, values)
        else:
            yield from (_Column(f"{name}[{index}]", column) for index, column in enumerate(values.T))
