"""What `features` lists and exports."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd

from hartrain._support.presentation import Cell, Section, Table
from hartrain._support.progress import track
from hartrain.data.recording import Recording
from hartrain.features.catalogue import build_feature, find_feature, statistics
from hartrain.features.cost import feature_cost
from hartrain.features.domains import DOMAINS
from hartrain.features.groups import catalogue_groups
from hartrain.features.signals import DERIVED
from hartrain.features.span import Span
from hartrain.features.table import measure, report_constants


@dataclass(frozen=True)
class Described:
    name: str
    group: str
    unit: str
    scale: float  # units a count
    instructions: int
    ram_bytes: int
    description: str


def described(span: Span, names: Sequence[str]) -> list[Described]:
    groups, entries = catalogue_groups(), []
    for name in names:
        signal, cost = build_feature(name, span), feature_cost(span, [name])
        text = find_feature(name, span).description or "the latest sample"
        costs = round(cost.instructions), cost.ram_bytes
        entries.append(Described(name, groups.get(name, ""), signal.unit, signal.scale, *costs, text))
    return entries


def listing_json(span: Span, entries: Sequence[Described]) -> dict[str, Any]:
    timing = {"rate_hz": span.signals.sensor.rate_hz, "window_samples": span.length, "hop_samples": span.hop}
    return timing | {"features": list(map(asdict, entries))}


def listing_sections(span: Span, entries: Sequence[Described], with_grammar: bool) -> list[Section]:
    rows: list[list[Cell]] = [
        [each.name, each.group, each.unit, each.instructions, each.ram_bytes, each.description]
        for each in entries
    ]
    parts: list[str | Table] = [
        f"At {span.signals.sensor.rate_hz:g} Hz, with a window of {span.length} samples and a hop of "
        f"{span.hop}. Costs are estimates for Cortex-M4, a sample, of each feature alone: features share "
        "their filters and buffers, and `hartrain verify` measures a whole model.",
        Table(["name", "group", "unit", "instructions", "RAM (B)", "what it is"], rows),
    ]
    grammar = [
        f"More groups: {', '.join(DOMAINS)}.",
        "Any STATISTIC_SIGNAL is a feature too, such as median_gyro_z.",
        f"Statistics: {', '.join(_in_ranges(statistics()))}.",
        f"Signals: the sensor's channels, {', '.join(DERIVED)}.",
    ]
    return [Section("Features", parts), Section("More features", grammar if with_grammar else [])]


def _in_ranges(names: Iterable[str]) -> list[str]:
    """`band_1`, `band_2` and `band_3` become `band_1..3`."""
    families: dict[str, list[str]] = {}
    for name in names:
        families.setdefault(re.sub(r"(?<=_)\d+$", "", name), []).append(name)
    return [
        own[0] if len(own) == 1 else f"{own[0]}..{own[-1].removeprefix(stem)}"
        for stem, own in families.items()
    ]


def export_blocks(
    span: Span, names: Sequence[str], recordings: Sequence[Recording], raw: bool
) -> Iterator[dict[str, Any]]:
    """The columns of a CSV file, a piece at a time."""
    any_simulated = any(recording.simulated for recording in recordings)
    signals, extremes = {name: build_feature(name, span) for name in names}, []
    for recording in track(recordings, "Exporting features"):
        table = measure(signals, [recording])
        extremes += [table.values.min(axis=0), table.values.max(axis=0)] if len(table) else []
        headings = [
            f"{n} ({unit})" if unit and not raw else n for n, unit in zip(names, table.units, strict=True)
        ]
        for piece, rows in table.by_piece():
            samples, values = table.sample[rows], table.values[rows]
            texts = {"recording": piece.source, "subject": piece.subject}
            if any_simulated:
                texts["origin"] = "simulated" if piece.simulated else ""
            yield {
                **{
                    key: pd.Categorical.from_codes(np.zeros_like(samples), [text])
                    for key, text in texts.items()
                },
                "time (s)": piece.time[samples],
                "label": pd.Categorical(piece.labels[samples].to_texts()),
                **dict(zip(headings, (values if raw else values * table.scales).T, strict=True)),
            }
    if extremes:
        report_constants(span, names, np.min(extremes, axis=0), np.max(extremes, axis=0))
