"""Scores for paralysis alarms: how many onsets are caught, how soon, and at what cost in false alarms."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from hartrain._support.presentation import Cell, Plot, Table
from hartrain.data.labels import runs_of
from hartrain.data.ordinary_life import DAY_S, PARALYSIS
from hartrain.data.recording import Recording
from hartrain.devices.bracelet.rules import PARALYSIS_BITS, alarm_bit
from hartrain.devices.bracelet.ticks import Raised
from hartrain.metrics.base import Metrics, ratio
from hartrain.metrics.false_alarms import SAME_ALARM_S

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Of every rule's time, and of the limit of evidence.
TIME_FACTORS = (1 / 12, 1 / 6, 1 / 3, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0)
AS_BUILT = TIME_FACTORS.index(1.0)
_AFTER_FALL_S = {"fall": 10, "fall_no_recovery": 600}  # for which a labelled fall explains an alarm


@dataclass(frozen=True)
class Outcome:
    delays_s: tuple[float, ...] = ()  # of the onsets that were caught
    false_alarms: int = 0  # while neither wrist was paralysed
    wrong_wrist: int = 0  # paralysis alarms on the sound side

    def __add__(self, other: Outcome) -> Outcome:
        return Outcome(
            self.delays_s + other.delays_s,
            self.false_alarms + other.false_alarms,
            self.wrong_wrist + other.wrong_wrist,
        )


@dataclass(frozen=True)
class AlarmMetrics(Metrics):
    onsets: int
    healthy_s: float
    outcomes: tuple[Outcome, ...]  # one for each of `TIME_FACTORS`
    simulated: bool

    @classmethod
    def of(
        cls, wrists: Sequence[tuple[Recording, Sequence[Raised]]], rate_hz: float, fall_labels: Sequence[str]
    ) -> AlarmMetrics:
        """From each wrist of one wearer: its recording, and its alarms at each of `TIME_FACTORS`."""
        recording = wrists[0][0]
        paralysed = [wrist.channels.get(PARALYSIS, np.zeros(len(wrist))) > 0 for wrist, _ in wrists]
        healthy = ~np.any(paralysed, axis=0)
        falling = np.flatnonzero(recording.labels.shares(fall_labels).any(axis=1))
        spans = [runs_of(flags) for flags in paralysed]

        def outcome(by_wrist: Sequence[Raised]) -> Outcome:
            delays, false, wrong = [], [], 0
            for raised, flags, onsets in zip(by_wrist, paralysed, spans, strict=True):
                alarms = raised.of(PARALYSIS_BITS)
                for start, end in onsets:
                    delays += ((alarms[(alarms >= start) & (alarms < end)][:1] - start) / rate_hz).tolist()
                wrong += int(np.count_nonzero(~healthy[alarms] & ~flags[alarms]))
                unfounded = np.r_[alarms, raised.of(alarm_bit("no_movement"))]
                for alarm, seconds in _AFTER_FALL_S.items():
                    falls = raised.of(alarm_bit(alarm))
                    recent = np.searchsorted(falling, falls - seconds * rate_hz)
                    unfounded = np.r_[
                        unfounded, falls[recent == np.searchsorted(falling, falls, side="right")]
                    ]
                false += unfounded[healthy[unfounded]].tolist()
            apart = np.diff(sorted(false), prepend=-np.inf) > SAME_ALARM_S * rate_hz
            return Outcome(tuple(delays), int(apart.sum()), wrong)

        outcomes = tuple(outcome(raised) for raised in zip(*(raised for _, raised in wrists), strict=True))
        return cls(sum(map(len, spans)), float(healthy.sum() / rate_hz), outcomes, recording.simulated)

    def __add__(self, other: AlarmMetrics) -> AlarmMetrics:
        return AlarmMetrics(
            self.onsets + other.onsets,
            self.healthy_s + other.healthy_s,
            tuple(mine + theirs for mine, theirs in zip(self.outcomes, other.outcomes, strict=True)),
            self.simulated or other.simulated,
        )

    def summary(self) -> dict[str, float]:
        return self._summary(self.outcomes[AS_BUILT])

    def details(self) -> dict[str, Any]:
        return {
            "simulated": self.simulated,
            "onsets": self.onsets,
            "healthy_hours": self.healthy_s / 3600,
            "false_alarms": self.outcomes[AS_BUILT].false_alarms,
            "delays_s": list(self.outcomes[AS_BUILT].delays_s),
            "trade_off": [
                {"time_factor": factor} | self._summary(outcome)
                for factor, outcome in zip(TIME_FACTORS, self.outcomes, strict=True)
            ],
        }

    def parts(self) -> Sequence[str | Table | Plot]:
        kind = "simulated " if self.simulated else ""
        summary = (
            f"From {self.onsets} {kind}onsets of paralysis and {self.healthy_s / 3600:.1f} healthy hours. "
            "Nobody answers a prompt or a fall, and every kind of alarm counts, escalations too."
        )
        if not self.onsets:
            return [summary + " To score your own onsets, mark them in left_paralysis and right_paralysis."]
        rows: list[list[Cell]] = [
            [f"x {factor:.2g}", *self._summary(outcome).values()]
            for factor, outcome in zip(TIME_FACTORS, self.outcomes, strict=True)
        ]
        columns = [
            "times",
            "recall",
            "median latency (s)",
            "longest (s)",
            "false alarms a day",
            "wrong wrist",
        ]
        table = Table(columns, rows, f"With every rule's time scaled{', on simulated data' if kind else ''}")
        # Without a false alarm at any time there is no trade-off to see.
        if not (any(x.delays_s for x in self.outcomes) and any(x.false_alarms for x in self.outcomes)):
            return summary, table
        caption = f"Delay against false alarms as the rules' times vary, on {kind}onsets"
        return summary, table, Plot(caption, self._draw, (7.0, 3.6))

    def _summary(self, outcome: Outcome) -> dict[str, float]:
        delays = outcome.delays_s or (float("nan"),)
        return {
            "sensitivity": ratio(len(outcome.delays_s), self.onsets),
            "time_to_alarm_s": float(np.median(delays)),
            "longest_time_to_alarm_s": max(delays),
            "false_alarms_per_day": ratio(outcome.false_alarms * DAY_S, self.healthy_s),
            "wrong_wrist_alarms": outcome.wrong_wrist,
        }

    def _draw(self, figure: Figure) -> None:
        axes = figure.subplots()
        points = [self._summary(outcome) for outcome in self.outcomes]
        minutes = [point["time_to_alarm_s"] / 60 for point in points]
        rates = [point["false_alarms_per_day"] for point in points]
        axes.plot(minutes, rates, marker="o", markersize=4, clip_on=False)
        built = minutes[AS_BUILT], rates[AS_BUILT]
        axes.plot(*built, "o", markersize=11, fillstyle="none", clip_on=False, label="as built")
        for minute, rate, point in zip(minutes, rates, points, strict=True):
            if 0 < point["sensitivity"] < 1:
                caught = f"{point['sensitivity']:.0%} caught"
                axes.annotate(caught, (minute, rate), xytext=(4, 8), textcoords="offset points", fontsize=8)
        axes.set_yscale("symlog", linthresh=1)
        axes.yaxis.set_major_formatter("{x:g}")
        axes.set_xlabel(f"median time to alarm (min){', simulated onsets' if self.simulated else ''}")
        axes.set(ylabel="false alarms a day", xlim=(0, None), ylim=(0, 2 * max(1, *rates)))
        axes.legend(frameon=False)
