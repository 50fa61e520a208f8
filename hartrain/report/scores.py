"""Scores and cross-validations, for people."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import isfinite
from typing import TYPE_CHECKING

from hartrain._support.presentation import Cell, Plot, Section, Table, format_cell
from hartrain.data.recording import Recording
from hartrain.evaluation.cross_validation import CrossValidation
from hartrain.evaluation.evaluate import Scores
from hartrain.evaluation.protocols import PROTOCOLS
from hartrain.metrics import false_alarms
from hartrain.report.page import Headline, ShadedTable
from hartrain.report.plots import INK

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SIMULATED = "The data is simulated: these figures show that the tools work, not how a device would do."
ON_TRAINING_DATA = "This is the data that the model was trained on, so expect worse on new people."
_ALARM_TOPICS = (false_alarms.TOPIC, false_alarms.ONSETS_TOPIC)  # these come first
_NO_HEADLINE = ("false_alarms_per_", "wrong_wrist", "hours")
_NAMES = {
    "mae": "MAE",
    "f score": "F1",
    "rmse": "RMSE",
    "rms": "RMS",
    "sensitivity": "recall",
    "delay (s)": "latency (s)",
    "time to alarm (s)": "latency (s)",
    "longest time to alarm (s)": "longest latency (s)",
}


def metric_name(key: str) -> str:
    """`time_s` as `time (s)`."""
    words = re.sub(r"_(s|ms|m|g|deg)$", r" (\1)", key).replace("_", " ")
    return _NAMES.get(words, words).replace(" per day", " a day")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def describe_data(recordings: Sequence[Recording]) -> str:
    files = counted(len(set(recordings)), "recording")
    if any(recording.subject_assumed for recording in recordings):
        return files
    return f"{files} of {counted(len({recording.subject for recording in recordings}), 'subject')}"


def score_headlines(scores: Scores, where: str = "") -> list[Headline]:
    """False alarms, delay, and the main figure of each of two topics or the first two of the only one."""
    headlines, topics = [], [topic for topic in scores.topics if topic not in _ALARM_TOPICS]
    if scores.false_alarms_measured:
        rate = scores.total(false_alarms.TOPIC).summary()["false_alarms_per_day"]
        headlines.append(Headline(format_cell(rate), f"false alarms a day{where}"))
    elif scores.false_alarms_measured is not None:
        headlines.append(Headline("unmeasured", "false alarms a day"))
    if false_alarms.ONSETS_TOPIC in scores.topics:
        delay_s = scores.total(false_alarms.ONSETS_TOPIC).summary()["still_delay_s"]
        if isfinite(delay_s):
            headlines.append(Headline(f"{delay_s / 60:.1f} min", "median delay for a simulated still arm"))
    figures = {
        topic: [
            (key, value)
            for key, value in scores.total(topic).summary().items()
            if isfinite(value) and not key.startswith(_NO_HEADLINE)
        ]
        for topic in topics
    }
    for topic in [topic for topic in topics if figures[topic]][:2]:
        main = figures[topic][: 2 if len(topics) == 1 else 1]
        main += [figure for figure in figures[topic] if figure[0] == "accuracy" and figure not in main]
        for key, value in main:
            label = metric_name(key) if len(topics) == 1 else f"{metric_name(topic)}: {metric_name(key)}"
            headlines.append(Headline(format_cell(value), label + where))
    return headlines


def shown_topics(scores: Scores) -> list[str]:
    """False alarms first. Without a marked onset, `alarm` would only count them again, another way."""
    topics = sorted(scores.topics, key=lambda topic: (*_ALARM_TOPICS, topic).index(topic))
    if scores.false_alarms_measured and "alarm" in topics and not scores.total("alarm").details()["onsets"]:
        topics.remove("alarm")
    return topics


def score_sections(scores: Scores, notes: Sequence[str] = ()) -> list[Section]:
    """A section a topic. The notes, which say what was scored, open the first."""
    opening = [*notes, *([SIMULATED] if scores.simulated else [])]
    opening += [false_alarms.UNMEASURED] * (scores.false_alarms_measured is False)
    return [
        Section(f"Scores: {metric_name(topic)}", [*([] if index else opening), *_topic_parts(scores, topic)])
        for index, topic in enumerate(shown_topics(scores))
    ]


def validation_note(result: CrossValidation) -> str:
    split = result.split
    tested = [recording for fold in split.folds for recording in split.testing(fold)]
    folds = f", in {len(split.folds)} folds" if len(split.folds) > 1 else ""
    return f"Scored on {PROTOCOLS[split.held_out]}: {describe_data(tested)}{folds}."


def fold_section(result: CrossValidation) -> Section:
    names = list(result.scores.summary())
    rows: list[list[Cell]] = []
    for number, (fold, figures) in enumerate(
        zip(result.split.folds, result.fold_summaries(), strict=True), 1
    ):
        subjects = sorted({recording.subject for recording in result.split.testing(fold)})
        tested = ", ".join(subjects) if len(subjects) <= 6 else counted(len(subjects), "subject")
        rows.append([number, len(fold.train), len(fold.test), *map(figures.get, names), tested])
    columns = ["fold", "trained on", "tested on", *map(metric_name, names), "tested subjects"]
    return Section("Folds", [Table(columns, rows, "Recordings and scores")])


def _topic_parts(scores: Scores, topic: str) -> list[str | Table | Plot]:
    total, subjects = scores.total(topic), scores.by_subject(topic)
    parts = [_dressed(part) for part in total.parts()]
    figures = total.summary()
    if len(subjects) == 1:
        return [Table(list(map(metric_name, figures)), [list(figures.values())], "In all"), *parts]
    spread = scores.spread(topic)
    rows: list[list[Cell]] = [
        [metric_name(key), value, *spread[key].values()] for key, value in figures.items()
    ]
    overall = Table(["", "all", "subject mean", "SD", "least", "greatest"], rows, "In all, and over subjects")
    if classes := scores.class_spread(topic):
        parts.append(_class_spread_table(classes))
    rows = [[subject, *map(own.get, figures)] for subject, own in subjects.items()]
    parts.append(Table(["subject", *map(metric_name, figures)], rows, "By subject"))
    main = next(iter(figures))
    values = {subject: own[main] for subject, own in subjects.items() if isfinite(own[main])}
    if len(set(values.values())) > 4:
        draw = partial(_draw_subjects, values, metric_name(main), figures[main])
        parts.append(
            Plot(f"The {metric_name(main)} of each subject; the line is that of all", draw, (9, 2.2))
        )
    return [overall, *parts]


def _dressed(part: str | Table | Plot) -> str | Table | Plot:
    """The confusion matrix shaded, and the table of classes under a caption like its neighbours."""
    if not isinstance(part, Table):
        return part
    if part.columns[0] == "class" and not part.caption:
        return replace(part, caption="Classes")
    return ShadedTable(**vars(part)) if part.columns[0] == "true class" else part


def _class_spread_table(classes: Mapping[str, Mapping[str, Mapping[str, float]]]) -> Table:
    rows = [
        [
            name,
            *(f"{format_cell(each['mean'])} ({format_cell(each['deviation'])})" for each in figures.values()),
        ]
        for name, figures in classes.items()
    ]
    columns = ["class", *map(metric_name, next(iter(classes.values())))]
    return Table(columns, rows, "Classes over subjects: mean (SD)")


def _draw_subjects(values: Mapping[str, float], name: str, overall: float, figure: Figure) -> None:
    axes, order = figure.subplots(), sorted(values, key=values.__getitem__)
    axes.bar(range(len(order)), [values[subject] for subject in order], width=0.7)
    axes.axhline(overall, color=INK, linewidth=0.8, linestyle="--")
    is_crowded = sum(len(subject) + 2 for subject in order) > 110
    axes.set_xticks(range(len(order)), order, rotation=90 * is_crowded)
    axes.tick_params(labelbottom=len(order) <= 60)
    axes.set_ylabel(name)
