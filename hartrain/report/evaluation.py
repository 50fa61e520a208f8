"""What `evaluate` shows: one model or recipe in full, or several side by side."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from functools import partial
from math import nan
from typing import TYPE_CHECKING, Any

from codegen.targets.boards import Board
from codegen.verification import Costs
from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.data.recording import Recording
from hartrain.evaluation.cross_validation import CrossValidation
from hartrain.evaluation.evaluate import Scores, score
from hartrain.model import Model
from hartrain.recipes.base import Recipe, data_digest
from hartrain.report import scores as shown
from hartrain.report.page import render_page
from hartrain.report.timeline import timeline_section

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Outcome:
    """One model's scores, or one recipe's."""

    name: str
    scores: Scores
    notes: Sequence[str]  # what was scored
    trials: Sequence[Sequence[tuple[Model, Recording]]]  # each model with its test recordings
    findings: Sequence[Section]
    record: dict[str, Any]  # for --json
    costs: Costs | None = None

    @classmethod
    def of_model(cls, name: str, recipe: Recipe, model: Model, recordings: Sequence[Recording]) -> Outcome:
        scores, findings = score(recipe, model, recordings), recipe.findings(model, recordings)
        is_seen = data_digest(recordings) == model.data_digest
        notes = [
            f"Scored on {shown.describe_data(recordings)}.",
            shown.ON_TRAINING_DATA
            if is_seen
            else "This is fair only if the model was trained on other people.",
            *(["The model was trained on simulated data."] if model.simulated else []),
        ]
        simulated = any(recording.simulated for recording in recordings)
        origin = {"simulated": simulated, "trained_on_simulated": model.simulated, "training_data": is_seen}
        record = {"model": name} | scores.as_json() | origin | {"findings": list(map(_as_json, findings))}
        return cls(name, scores, notes, [[(model, recording) for recording in recordings]], findings, record)

    @classmethod
    def of_recipe(cls, name: str, result: CrossValidation) -> Outcome:
        notes, folds = [shown.validation_note(result)], [shown.fold_section(result)]
        return cls(name, result.scores, notes, result.trials(), folds, {"recipe": name} | result.as_json())


def evaluation_json(outcomes: Sequence[Outcome], board: Board | None) -> dict[str, Any]:
    records = [
        outcome.record
        | ({"board": board.name, "costs": outcome.costs and asdict(outcome.costs)} if board else {})
        for outcome in outcomes
    ]
    return records[0] if len(records) == 1 else {"results": records}


def evaluation_sections(outcomes: Sequence[Outcome], board: Board | None) -> list[Section]:
    if len(outcomes) > 1:
        return [_comparison(outcomes, board)]
    costs = [_comparison(outcomes, board, "Cost")] if board else []
    return [*shown.score_sections(outcomes[0].scores, outcomes[0].notes), *outcomes[0].findings, *costs]


def evaluation_page(outcomes: Sequence[Outcome], board: Board | None) -> str:
    sections, first = evaluation_sections(outcomes, board), outcomes[0]
    for outcome in outcomes:
        timeline = timeline_section([trial for trials in outcome.trials for trial in trials])
        if len(outcomes) == 1:
            sections.insert(0, timeline)
            continue
        for section in (timeline, *shown.score_sections(outcome.scores, outcome.notes), *outcome.findings):
            sections.append(Section(f"{outcome.name} · {section.title}", section.parts))
    return render_page(
        f"Evaluation of {', '.join(outcome.name for outcome in outcomes)}",
        sections,
        summary=first.notes[0],
        headlines=shown.score_headlines(first.scores) if len(outcomes) == 1 else (),
        simulated=any(each.record["simulated"] or each.trials[0][0][0].simulated for each in outcomes),
    )


def _comparison(outcomes: Sequence[Outcome], board: Board | None, title: str = "Comparison") -> Section:
    keys = list(dict.fromkeys(key for outcome in outcomes for key in outcome.scores.summary()))
    columns = ["", *map(shown.metric_name, keys)]
    rows: list[list[Cell]] = [[each.name, *map(each.scores.summary().get, keys)] for each in outcomes]
    if keys:
        columns.append(f"SD of {shown.metric_name(keys[0])} over subjects")
        for row, outcome in zip(rows, outcomes, strict=True):
            row.append(outcome.record.get("spread", {}).get(keys[0], {}).get("deviation"))
    notes = _shared_notes(outcomes) if len(outcomes) > 1 else []
    measured = [outcome for outcome in outcomes if outcome.costs]
    if board is None or not measured:
        return Section(title, [*notes, Table(columns, rows)])
    unit = next(outcome.costs.unit for outcome in outcomes if outcome.costs)
    columns += ["flash (B)", "RAM (B)", "mean step", "worst step"]
    for row, costs in zip(rows, (outcome.costs for outcome in outcomes), strict=True):
        row += [costs.flash_bytes, costs.ram_bytes, round(costs.mean), costs.worst] if costs else [None] * 4
    notes.append(f"Costs are those on an emulated {board.core}, with steps in {unit}.")
    parts: list[str | Table | Plot] = [*notes, Table(columns, rows)]
    if keys and len(measured) > 1:
        key = "accuracy" if "accuracy" in keys else keys[0]
        caption = f"The {shown.metric_name(key)} against flash and time"
        parts.append(Plot(caption, partial(_draw_costs, measured, key, unit), (9, 3.2)))
    return Section(title, parts)


def _shared_notes(outcomes: Sequence[Outcome]) -> list[str]:
    """A note that holds for some only is given with their names."""
    notes = []
    for note in dict.fromkeys(note for outcome in outcomes for note in outcome.notes):
        names = [outcome.name for outcome in outcomes if note in outcome.notes]
        notes.append(note if len(names) == len(outcomes) else f"{', '.join(names)}: {note}")
    return notes + [shown.SIMULATED] * any(outcome.scores.simulated for outcome in outcomes)


def _draw_costs(outcomes: Sequence[Outcome], key: str, unit: str, figure: Figure) -> None:
    from matplotlib.ticker import LogLocator

    panels = figure.subplots(1, 2, sharey=True)
    for axes, cost, label in zip(
        panels, ("flash_bytes", "mean"), ("flash (B)", f"{unit} a step"), strict=True
    ):
        values = [getattr(outcome.costs, cost) for outcome in outcomes]
        marks = [
            axes.scatter(value, outcome.scores.summary().get(key, nan), s=60)
            for value, outcome in zip(values, outcomes, strict=True)
        ]
        axes.set(xlabel=label, xscale="log", xlim=(min(values) / 2, max(values) * 2))
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if max(values) < 25 * min(values) else (1,)))
        axes.margins(y=0.2)
        axes.grid()
    panels[0].set_ylabel(shown.metric_name(key))
    figure.legend(marks, [outcome.name for outcome in outcomes], loc="outside right center")


def _as_json(section: Section) -> dict[str, Any]:
    tables = [
        {"caption": part.caption, "rows": [dict(zip(part.columns, row, strict=True)) for row in part.rows]}
        for part in section.parts
        if isinstance(part, Table)
    ]
    text = [part for part in section.parts if isinstance(part, str)]
    return {"title": section.title, "text": text, "tables": tables}
