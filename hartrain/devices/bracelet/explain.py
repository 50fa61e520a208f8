"""The rules in words, and the alarms that they raise in recordings."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from codegen.ir.model_file import ModelFile
from hartrain._support.presentation import Cell, Plot, Section, Table
from hartrain.data.epochs import is_epochs
from hartrain.data.ordinary_life import PARALYSIS, is_ordinary, seconds_in
from hartrain.data.recording import Floats, Recording
from hartrain.devices.bracelet.levels import LEVELS, LevelSettings
from hartrain.devices.bracelet.rules import ALARMS, AlarmRule, EvidenceSettings, rules_in_use
from hartrain.runtime.playback import play
from hartrain.runtime.player import Trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NO_FALLS = "No sample is labelled fall, so this bracelet has no fall detector and raises no fall alarm."
_TRIGGERS = {
    "levels": "",
    "fall": "a fall",
    "possible_fall": "a possible fall",
    "both_paralysed": "partial paralysis on both wrists",
}
_COLOURS = dict(zip(ALARMS[1:], ("C3", "C4", "C1", "C5", "C7"), strict=True))
_MOST_ROWS = 30
_PLOT_POINTS = 1500
_LONGEST_ORDINARY_S = 3 * 3600  # longer ordinary life is shown by its false alarms


def explain_bracelet(
    rules: Mapping[str, AlarmRule], levels: LevelSettings, fall: Mapping[str, Any]
) -> list[Section]:
    """`fall` holds the details of the detector, if there is one."""
    detected = ["fall"] * bool(fall) + ["possible_fall"] * ("network" in fall)
    rows = [
        [name, _condition(rule), f"{rule.time_s:g} s" if rule.time_s else "at once", rule.alarm]
        for name, rule in rules_in_use(rules, detected).items()
    ]
    limits = (
        f"Before calibration, a wrist is still below {levels.still_g:g} g, low below {levels.low_g:g} g, at "
        f"active rest below {levels.rest_g:g} g and active from {levels.active_g:g} g; between the last two, "
        "its activity decides."
    )
    table = Table(["rule", "condition", "time", "alarm"], rows)
    return [Section("Alarm rules", [*([] if fall else [NO_FALLS]), limits, table])]


def explain_evidence(settings: EvidenceSettings, budget: float, learnt: Mapping[str, Any]) -> Section:
    origin = f"Its limit is set for {budget:g} false alarms a day, both wrists together, "
    if learnt["days"]:
        origin += f"on {learnt['days']:g} healthy days."
    else:
        origin += "from built-in numbers: training had no healthy days on both wrists."
    rule = (
        "Evidence of paralysis grows while the other wrist moves and this one does not. Once there is "
        f"enough, the bracelet prompts for {settings.prompt_s:g} s, and then raises partial_paralysis."
    )
    limits = "An arm left with a quarter of its movement takes hours; an onset in sleep waits for waking."
    return Section("Evidence rule", [rule, origin, limits])


def _condition(rule: AlarmRule) -> str:
    clauses = [_TRIGGERS[rule.trigger]]
    for wrist, levels in (("this wrist", rule.own), ("the other", rule.peer)):
        if not set(LEVELS[1:]) <= set(levels):
            is_resting = set(levels) == set(LEVELS[1:-1])
            clauses.append(f"{wrist} rests" if is_resting else f"{wrist} is {' or '.join(levels)}")
    if rule.peer_ratio > 1:
        clauses.append(f"it moves {rule.peer_ratio:g} times as much")
    return "; ".join(filter(None, clauses)) or "always"


@dataclass(frozen=True)
class _Timeline:
    """One wrist, thinned out for a plot. Times are seconds from the start of the recording."""

    wrist: str
    time: Floats
    level: Floats
    paralysed: Floats
    alarms: list[tuple[float, str]]

    @classmethod
    def of(cls, trace: Trace, start: float) -> _Timeline:
        time, alarm = trace.recording.time - start, trace.outputs["alarm"]
        raised = np.flatnonzero((np.diff(alarm, prepend=0) != 0) & (alarm != 0))
        shown = slice(None, None, max(1, len(time) // _PLOT_POINTS))
        return cls(
            trace.prefix.rstrip("_") or "wrist",
            time[shown].copy(),
            trace.outputs["resting_level"][shown].astype(float),
            trace.recording.channels.get(PARALYSIS, np.zeros(len(time)))[shown].copy(),
            [(float(time[sample]), ALARMS[alarm[sample]]) for sample in raised],
        )


def timelines(model: ModelFile, recordings: Sequence[Recording]) -> list[Section]:
    """The alarms as the wearer would see them, and a plot of the first recording with one for paralysis."""
    raw = [one for one in recordings if not is_epochs(one)]
    if sum(seconds_in(one) for one in raw if is_ordinary(one)) > _LONGEST_ORDINARY_S:
        raw = [one for one in raw if not is_ordinary(one)]
    if not raw:
        return []
    played = [(one, [_Timeline.of(trace, one.time[0]) for trace in play(model, one)]) for one in raw]
    raised = [
        (recording, lines, line.wrist, time, alarm)
        for recording, lines in played
        for line in lines
        for time, alarm in line.alarms
    ]
    if not raised:
        return [Section("Alarms raised", ["None."])]
    raised.sort(key=lambda found: "paralysis" not in found[-1])
    rows: list[list[Cell]] = [
        [
            recording.caption,
            wrist,
            f"{int(time) // 3600}:{int(time) // 60 % 60:02d}:{int(time) % 60:02d}",
            alarm,
        ]
        for recording, _, wrist, time, alarm in raised[:_MOST_ROWS]
    ]
    caption = f"The first {_MOST_ROWS} of {len(raised)}" if len(raised) > _MOST_ROWS else ""
    plot = Plot(f"Levels and alarms in {raised[0][0].caption}", partial(_draw, raised[0][1]), (9.0, 4.2))
    return [Section("Alarms raised", [plot, Table(["recording", "wrist", "time", "alarm"], rows, caption)])]


def _draw(lines: Sequence[_Timeline], figure: Figure) -> None:
    wrists = list(dict.fromkeys(line.wrist for line in lines))
    panels = dict(zip(wrists, figure.subplots(len(wrists), sharex=True, squeeze=False)[:, 0], strict=True))
    for line in lines:
        axes, minutes = panels[line.wrist], line.time / 60
        axes.step(minutes, line.level, where="post", color="C0", linewidth=0.8)
        if line.paralysed.any():
            axes.fill_between(minutes, 0, 5, where=line.paralysed > 0, color="0.88", label="paralysed", lw=0)
        for time, alarm in line.alarms:
            axes.axvline(time / 60, color=_COLOURS[alarm], linewidth=2, label=alarm)
    for wrist, axes in panels.items():
        axes.set(yticks=range(1, len(LEVELS)), yticklabels=LEVELS[1:], ylim=(0.6, 4.4), ylabel=wrist)
        handles, labels = axes.get_legend_handles_labels()
        if keys := dict(zip(labels, handles, strict=True)):
            axes.legend(keys.values(), keys, loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    axes.set_xlabel("time (min)")
