"""The result of a build, as a summary, a page and JSON."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from codegen.verification import Result, all_passed
from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.data.recording import Recording
from hartrain.evaluation.cross_validation import CrossValidation
from hartrain.evaluation.evaluate import Scores
from hartrain.metrics.false_alarms import UNMEASURED
from hartrain.model import Model
from hartrain.recipes.base import Recipe
from hartrain.report import scores as shown
from hartrain.report.page import Headline, Verdict, render_page
from hartrain.report.plots import PALETTE
from hartrain.report.timeline import timeline_section
from hartrain.report.verification import verification_json, verification_sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False)
class Build:
    folder: Path
    files: Sequence[str]
    recipe: Recipe
    model: Model
    recordings: Sequence[Recording]
    training: Scores  # of the model, on the data that it was trained on
    held_out: CrossValidation | None  # of the recipe, trained again without the data that it is scored on
    boards: Sequence[Result]
    stages: Mapping[str, Mapping[str, float]]  # by board: each stage's share of the mean step
    required: str | None = None  # the board that was asked for

    @property
    def passed(self) -> bool:
        """Whether the C equalled the reference wherever it ran, the required board included."""
        return all_passed(self.boards) and all(r.passed for r in self.boards if r.board == self.required)

    @property
    def scores(self) -> Scores:
        return self.held_out.scores if self.held_out else self.training

    def __repr__(self) -> str:
        where = "held out" if self.held_out else "on training data"
        verdict = "verified" if self.passed else "NOT verified"
        return f"<Build in {self.folder}: {verdict}; {where} {self.scores}>"

    def as_json(self) -> dict[str, Any]:
        held_out = self.held_out.as_json() if self.held_out else None
        return (
            {"folder": str(self.folder), "files": list(self.files), "recipe": self.recipe.recipe}
            | self.scores.summary()
            | {"scored_on": "held_out" if held_out else "training", "simulated": self.model.simulated}
            | {"held_out": held_out, "training": self.training.as_json()}
            | verification_json(self.boards)
            | {"passed": self.passed, "stages": self.stages}
        )

    def summary(self) -> list[Section]:
        notes = self._score_notes() + [shown.SIMULATED] * self.model.simulated
        notes += [UNMEASURED] * (self.scores.false_alarms_measured is False)
        scores = Section("Scores", [*notes, *self._score_tables()] if self.scores.topics else [])
        return [scores, *verification_sections(self.boards)]

    def page(self) -> str:
        if self.held_out:
            trials = [trial for fold in self.held_out.trials() for trial in fold]
            note = "Each recording is played to a model that was trained without it."
        else:
            trials, note = [(self.model, recording) for recording in self.recordings], self._score_notes()[0]
        scores = shown.score_sections(self.scores, self._score_notes())
        if self.held_out and scores:
            scores.append(Section("Held-out and training scores", self._score_tables()))
        # Where false alarms were measured, they matter more than any one recording.
        scores.insert(len(scores) if self.scores.false_alarms_measured else 0, timeline_section(trials, note))
        sections = [
            *scores,
            *self.recipe.explain(self.model),
            *(self.recipe.findings(self.model, self.recordings) if self.recordings else ()),
            *verification_sections(self.boards),
            self._stage_section(),
            self._origin_section(),
        ]
        return render_page(
            f"The {self.recipe.recipe} model",
            sections,
            summary=self._introduction(),
            verdict=self._verdict(),
            headlines=self._headlines(),
            simulated=self.model.simulated,
        )

    def _introduction(self) -> str:
        code = f"integer C that runs at {self.model.graph.rate_hz:g} Hz"
        if not self.recipe.needs_data:
            return f"Compiled to {code}."
        hours = sum(each.time[-1] - each.time[0] for each in self.recordings if len(each)) / 3600
        length = f"{hours:,.1f} h" if hours >= 1 else f"{hours * 60:.1f} min"
        return f"Trained on {shown.describe_data(self.recordings)} ({length}), and compiled to {code}."

    def _score_notes(self) -> list[str]:
        if not self.recipe.needs_data:
            return [
                f"Scored on {shown.describe_data(self.recordings)}. This recipe learns nothing from them."
            ]
        if not self.held_out:
            return [shown.ON_TRAINING_DATA]
        return [
            f"{shown.validation_note(self.held_out)} The recipe was trained again for this; "
            "the model that was written learnt from all the data."
        ]

    def _score_tables(self) -> list[Table]:
        kinds = ({"held out": self.held_out.scores} if self.held_out else {}) | {
            "training data": self.training
        }
        tables = []
        for topic in shown.shown_topics(self.scores):
            keys = self.scores.total(topic).summary()
            rows: list[list[Cell]] = [
                [kind, *map(scores.total(topic).summary().get, keys)]
                for kind, scores in kinds.items()
                if topic in scores.topics
            ]
            if self.held_out and len(self.scores.by_topic[topic]) > 1:
                spread = self.scores.spread(topic)
                rows[1:1] = [
                    [f"  {name} of its subjects", *(spread[key][part] for key in keys)]
                    for part, name in (("least", "least"), ("greatest", "greatest"), ("deviation", "SD"))
                ]
            tables.append(Table([shown.metric_name(topic), *map(shown.metric_name, keys)], rows))
        return tables

    def _headlines(self) -> list[Headline]:
        where = f" on unseen {self.held_out.split.held_out}" if self.held_out else " on training data"
        headlines = shown.score_headlines(self.scores, where)
        measured = sorted(self.boards, key=lambda result: result.board != self.required)
        if result := next((result for result in measured if result.costs), None):
            assert result.costs is not None
            headlines += [
                Headline(f"{result.costs.flash_bytes:,} B", f"flash on {result.board}"),
                Headline(f"{result.costs.ram_bytes:,} B", "RAM"),
                Headline(f"{result.costs.mean:,.0f}", f"{result.costs.unit} a sample, emulated"),
            ]
        return headlines

    def _verdict(self) -> Verdict:
        passes = [result.board for result in self.boards if result.passed]
        others = ", ".join(f"{each.board} ({each.reason})" for each in self.boards if not each.passed)
        if not self.passed:
            return Verdict(False, f"Not verified: {others}")
        text = f"Bit-exact: the C equals its reference on {', '.join(passes)}."
        return Verdict(True, f"{text} Not checked: {others}" if others else text)

    def _stage_section(self) -> Section:
        costs = {result.board: result.costs for result in self.boards if result.costs}
        names = list(dict.fromkeys(name for shares in self.stages.values() for name in shares))
        rows: list[list[Cell]] = [
            [name, *(round(shares.get(name, 0) * costs[board].mean) for board, shares in self.stages.items())]
            for name in names
        ]
        table = Table(["stage", *(f"{board} ({costs[board].unit})" for board in self.stages)], rows)
        size = 9, 0.9 + 0.35 * len(self.stages) + 0.2 * (len(names) // 6)
        plot = Plot("Each stage's share of the mean step", partial(_draw_stages, self.stages, names), size)
        return Section("Time by stage", [plot, table] if names else [])

    def _origin_section(self) -> Section:
        return Section(
            "How it was made",
            [
                f"Files: {', '.join(self.files)}.",
                f"Training data: {self.model.data_digest}.",
                Table(["key", "value"], _settings(self.model.recipe), "The recipe"),
            ],
        )


def _settings(tables: Mapping[str, Any], prefix: str = "") -> list[list[Cell]]:
    rows: list[list[Cell]] = []
    for key, value in tables.items():
        if isinstance(value, Mapping):
            rows += _settings(value, f"{prefix}{key}.")
        elif value not in (None, []):
            rows.append([prefix + key, ", ".join(map(str, value)) if isinstance(value, list) else str(value)])
    return rows


def _draw_stages(stages: Mapping[str, Mapping[str, float]], names: Sequence[str], figure: Figure) -> None:
    axes, done, bars = figure.subplots(), [0.0] * len(stages), []
    for index, name in enumerate(names):
        shares = [100 * own.get(name, 0) for own in stages.values()]
        alpha = 1 if index < len(PALETTE) else 0.4  # the colours have begun to repeat
        bars.append(axes.barh(list(stages), shares, left=done, height=0.7, alpha=alpha)[0])
        done = [before + share for before, share in zip(done, shares, strict=True)]
    axes.set(xlim=(0, 100), xlabel="% of the mean step")
    axes.invert_yaxis()
    figure.legend(bars, names, loc="outside upper center", ncols=min(len(names), 6), handlelength=1)
