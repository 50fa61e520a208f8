"""False alarms in ordinary life: by kind, by day and night, and the signal around each."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from math import nan
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv

from hartrain._support.presentation import Cell, Plot, Table
from hartrain.data.ordinary_life import DAY_S
from hartrain.data.recording import Floats, Recording
from hartrain.metrics.base import Metrics, ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TOPIC = "false_alarms"
ONSETS_TOPIC = "simulated_onsets"  # the delay that those false alarms buy
PROMPT = "prompt"  # counted like a kind of alarm, and left out of the total
SAME_ALARM_S = 10  # alarms of one kind this close together, as on both wrists, trouble the wearer once
UNMEASURED = (
    "False alarms are unmeasured: the data hold no ordinary life. Give days without labels with --data."
)

_PERIODS = ("day", "night", "unknown")  # the last, where a recording has no time of day
_NIGHT_FROM_H, _NIGHT_TO_H = 23, 7
_POINTS = 300  # of an excerpt
_PANELS, _MOST_EXCERPTS = 12, 48


@dataclass(frozen=True)
class Excerpt:
    time_s: Floats  # from the alarm
    lines: Mapping[str, NDArray[Any]]  # in g

    @classmethod
    def of(
        cls, recording: Recording, names: Sequence[str], at_s: float, before_s: float, after_s: float
    ) -> Excerpt:
        """Where there are too many samples, each stretch keeps the one that departs most from its mean."""
        near = recording[slice(*np.searchsorted(recording.time, [at_s - before_s, at_s + after_s]))]
        stride = max(1, len(near) // _POINTS)
        lines = {}
        for name in names:
            rows = near.channels[name][: len(near) // stride * stride].reshape(-1, stride)
            farthest = np.abs(rows - rows.mean(axis=1, keepdims=True)).argmax(axis=1)
            lines[name] = rows[np.arange(len(rows)), farthest]
        return cls(near.time[: len(near) // stride * stride : stride] - at_s, lines)


@dataclass(frozen=True)
class FalseAlarm:
    kind: str
    source: str
    time_s: float
    period: str
    excerpt: Excerpt | None = None


@dataclass(frozen=True, eq=False)
class FalseAlarms(Metrics):
    kinds: tuple[str, ...]
    hours: float = 0.0
    replayed_hours: float = 0.0  # those of them that were epochs
    watched: Mapping[tuple[str, str], float] = field(default_factory=dict)  # hours, by kind and period
    alarms: tuple[FalseAlarm, ...] = ()

    @classmethod
    def of(
        cls,
        kinds: Sequence[str],
        stretch: Recording,
        step_s: float,
        raised: Mapping[str, Sequence[tuple[float, Excerpt | None]]],
    ) -> FalseAlarms:
        """From an unbroken stretch. `raised` has each kind that it could have raised, even if it did not."""
        periods = np.bincount(_periods(stretch, stretch.time), minlength=len(_PERIODS)) * step_s / 3600
        watched = {(kind, name): float(periods[i]) for kind in raised for i, name in enumerate(_PERIODS)}
        alarms = []
        for kind, found in raised.items():
            in_order = sorted(found, key=lambda alarm: alarm[0])
            times = np.array([time for time, _ in in_order])
            is_new = np.diff(times, prepend=-np.inf) > SAME_ALARM_S
            alarms += [
                FalseAlarm(kind, stretch.source, round(time, 2), _PERIODS[period], excerpt)
                for (time, excerpt), period, new in zip(
                    in_order, _periods(stretch, times), is_new, strict=True
                )
                if new
            ]
        return cls(tuple(kinds), len(stretch) * step_s / 3600, 0.0, watched, tuple(alarms))

    def __add__(self, other: FalseAlarms) -> FalseAlarms:
        keys = dict.fromkeys([*self.watched, *other.watched])
        return FalseAlarms(
            tuple(dict.fromkeys(self.kinds + other.kinds)),
            self.hours + other.hours,
            self.replayed_hours + other.replayed_hours,
            {key: self.watched.get(key, 0) + other.watched.get(key, 0) for key in keys},
            self.alarms + other.alarms,
        )

    def summary(self) -> dict[str, float]:
        """The total is the sum of the kinds' rates, each over the hours that could have raised it."""
        kinds = {kind: self._rate(kind) for kind in self.kinds}
        counted = [rate for kind, rate in kinds.items() if kind != PROMPT and rate["hours"]]
        total, count = sum(rate["per_day"] for rate in counted), sum(rate["count"] for rate in counted)
        days = count / total if count else min((rate["hours"] / 24 for rate in counted), default=0)
        low, high = _interval(count, days)
        overall = {"false_alarms_per_day": total if counted else nan, "low": low, "high": high}
        by_kind = {f"{kind}_per_day": rate["per_day"] for kind, rate in kinds.items() if len(kinds) > 1}
        return overall | {"hours": self.hours} | by_kind

    def details(self) -> dict[str, Any]:
        return {
            "replayed_hours": self.replayed_hours,
            "by_kind": {
                kind: self._rate(kind) | {period: self._rate(kind, period) for period in _PERIODS}
                for kind in self.kinds
            },
            "alarms": [
                {"kind": each.kind, "recording": each.source, "time_s": each.time_s, "period": each.period}
                for each in self.alarms
            ],
        }

    def parts(self) -> Sequence[str | Table | Plot]:
        text = (
            f"From {self.hours:,.1f} hours of ordinary life, in which every alarm counts as false. Nobody "
            "answers a prompt or a fall, so escalations count too. Each kind is counted over the hours "
            f"that could have raised it. Night is from {_NIGHT_FROM_H}:00 to {_NIGHT_TO_H}:00. Low and high "
            "bound a 95% Poisson interval, which leaves out how much people differ."
        )
        if self.replayed_hours:
            text += (
                f" {self.replayed_hours:,.1f} of the hours are a replay of epochs, which holds no impacts."
            )
        rows: list[list[Cell]] = [
            [kind, period or "all", *rate.values()]
            for kind in self.kinds
            for period in ("", *_PERIODS)
            if (rate := self._rate(kind, period))["hours"] and (period != "unknown" or self._has_clock())
        ]
        table = Table(
            ["kind", "time", "count", "hours", "a day", "low", "high"], rows, "By kind, day and night"
        )
        return text, table, *self._plots()

    def _has_clock(self) -> bool:
        return any(hours for (_, period), hours in self.watched.items() if period != "unknown")

    def _rate(self, kind: str, period: str = "") -> dict[str, Any]:
        periods = (period,) if period else _PERIODS
        count = sum(alarm.kind == kind and alarm.period in periods for alarm in self.alarms)
        hours = sum(self.watched.get((kind, each), 0) for each in periods)
        low, high = _interval(count, hours / 24)
        return {"count": count, "hours": hours, "per_day": ratio(24 * count, hours), "low": low, "high": high}

    def _plots(self) -> list[Plot]:
        """If there are too many, each kind has its turn."""
        seen, turns = Counter[str](), []
        for alarm in filter(lambda alarm: alarm.excerpt, self.alarms):
            seen[alarm.kind] += 1
            turns.append((seen[alarm.kind], alarm))
        shown = [alarm for _, alarm in sorted(turns, key=lambda turn: turn[0])[:_MOST_EXCERPTS]]
        shown.sort(key=lambda alarm: alarm.kind)
        pages = {first: shown[first : first + _PANELS] for first in range(0, len(shown), _PANELS)}
        return [
            Plot(
                f"The signal around false alarms {first + 1} to {first + len(page)} of {len(turns)}, in g",
                partial(_draw, page),
                (9.0, 0.2 + 1.6 * -(-len(page) // 3)),
                is_folded=len(pages) > 1,
            )
            for first, page in pages.items()
        ]


def _periods(recording: Recording, times: Floats) -> NDArray[np.intp]:
    """Indices into `_PERIODS`."""
    if recording.midnight_s is None:
        return np.full(len(times), _PERIODS.index("unknown"))
    hour = (times - recording.midnight_s) % DAY_S / 3600
    return ((hour >= _NIGHT_FROM_H) | (hour < _NIGHT_TO_H)).astype(np.intp)


def _interval(count: int, days: float) -> tuple[float, float]:
    """Garwood's exact 95% interval for a rate."""
    return ratio(gammaincinv(count, 0.025) if count else 0, days), ratio(gammaincinv(count + 1, 0.975), days)


def _draw(alarms: Sequence[FalseAlarm], figure: Figure) -> None:
    for place, alarm in enumerate(alarms, 1):
        assert alarm.excerpt is not None
        axes, time = figure.add_subplot(-(-len(alarms) // 3), 3, place), alarm.excerpt.time_s
        reach = np.abs(time).max(initial=0)
        divisor, unit = (3600, "h") if reach > 7200 else (60, "min") if reach > 200 else (1, "s")
        for name, values in alarm.excerpt.lines.items():
            axes.plot(time / divisor, values, linewidth=0.6, label=name.replace("_", " "))
        axes.axvline(0, color="0.3", linewidth=0.8, linestyle="--")
        axes.set_title(f"{alarm.kind}: {alarm.source[-22:]}, {alarm.time_s:,.0f} s", fontsize=7)
        axes.xaxis.set_major_formatter(f"{{x:g}} {unit}")
        axes.locator_params(axis="x", nbins=5)
        axes.tick_params(labelsize=7)
        if place == 1 or alarm.kind != alarms[place - 2].kind:
            axes.legend(fontsize=6, frameon=False, loc="upper left")
