"""Simulated onsets of paralysis, at random times of healthy days, and how soon each is found."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from math import inf, isfinite, nan
from typing import TYPE_CHECKING, Any

import numpy as np

from codegen.operators.alarm_machine import AlarmMachine, Rows
from hartrain._support.presentation import Cell, Plot, Table
from hartrain.data.channels import SIDES
from hartrain.data.epochs import BOTH_WRISTS, EPOCH_S, MOVEMENT, weakened
from hartrain.data.ordinary_life import DAY_S
from hartrain.data.recording import Recording
from hartrain.devices.bracelet.rules import PARALYSIS_BITS
from hartrain.devices.bracelet.ticks import EpochPlayer, for_paralysis, slowed, unanswered
from hartrain.metrics.base import Metrics, ratio

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# The share of its movement that the arm keeps, and whether the wearer is awake.
CASES = {"still": (0.0, True), "tenth": (0.1, True), "quarter": (0.25, True), "asleep": (0.0, False)}
FACTORS = (0.33, 0.5, 0.7, 1.0, 1.4, 2.0)  # of the evidence limit and of every rule's time

_TITLES = {
    "still": "awake, arm still",
    "tenth": "awake, arm left with a tenth",
    "quarter": "awake, arm left with a quarter",
    "asleep": "at rest or asleep, arm still",
}
_AS_BUILT = FACTORS.index(1.0)
_TRADED = ("still", "tenth")  # the others take hours, and are played as built only
_APART_EPOCHS = 720  # one onset on each wrist for this many epochs of its kind
_LOOK_BACK_EPOCHS, _MOVES_G, _AWAKE_SHARE, _ASLEEP_SHARE = 90, 0.1, 0.25, 0.05
_LONGEST_S = 8 * 3600


@dataclass(frozen=True, eq=False)
class Onsets(Metrics):
    delays_s: Mapping[str, Sequence[Mapping[float, float]]]  # by case, onset and factor; infinite if missed
    false_alarms: Sequence[int]  # for paralysis, at each of `FACTORS`
    days: float

    def __add__(self, other: Onsets) -> Onsets:
        return Onsets(
            {case: [*self.delays_s[case], *other.delays_s[case]] for case in CASES},
            [mine + theirs for mine, theirs in zip(self.false_alarms, other.false_alarms, strict=True)],
            self.days + other.days,
        )

    def summary(self) -> dict[str, float]:
        return self._medians(CASES, 1.0)

    def details(self) -> dict[str, Any]:
        trade_off = [
            {"factor": factor, "false_alarms_per_day": ratio(count, self.days)}
            | self._medians(_TRADED, factor)
            for factor, count in zip(FACTORS, self.false_alarms, strict=True)
        ]
        return {
            "simulated": True,
            "cases": {case: self._case(case) for case in CASES},
            "trade_off": trade_off,
        }

    def parts(self) -> Sequence[str | Table | Plot]:
        text = (
            f"Simulated onsets at random times of {self.days:.1f} healthy days, on each wrist, played as "
            "epochs. A wearer is awake if a wrist moved in a quarter of the 15 minutes before. Each onset "
            f"is followed for {_LONGEST_S // 3600} hours or to the recording's end, and a miss counts as "
            "the longest delay."
        )
        rows: list[list[Cell]] = [[title, *self._case(case).values()] for case, title in _TITLES.items()]
        columns = ["simulated onset", "count", "found", "in 15 min", "median (min)", "90% (min)"]
        plot = Plot(
            "Delay against false alarms as the limits vary, on simulated onsets", self._draw, (7.0, 3.6)
        )
        return (
            text,
            Table(columns, rows, "Delays"),
            *([plot] if isfinite(self.summary()["still_delay_s"]) else []),
        )

    def _percentile(self, case: str, factor: float, percent: float) -> float:
        delays = [onset[factor] for onset in self.delays_s[case]]
        delay = float(np.percentile(delays, percent, method="higher")) if delays else nan
        return delay if isfinite(delay) else nan

    def _medians(self, cases: Iterable[str], factor: float) -> dict[str, float]:
        return {f"{case}_delay_s": self._percentile(case, factor, 50) for case in cases}

    def _case(self, case: str) -> dict[str, Any]:
        delays = [onset[1.0] for onset in self.delays_s[case]]
        return {
            "onsets": len(delays),
            "found": ratio(sum(map(isfinite, delays)), len(delays)),
            "found_in_15_min": ratio(sum(delay <= 900 for delay in delays), len(delays)),
            "median_min": self._percentile(case, 1.0, 50) / 60,
            "percentile_90_min": self._percentile(case, 1.0, 90) / 60,
        }

    def _draw(self, figure: Figure) -> None:
        axes, rates = figure.subplots(), np.array(self.false_alarms) / self.days
        for case in _TRADED:
            minutes = [self._percentile(case, factor, 50) / 60 for factor in FACTORS]
            axes.plot(rates, minutes, marker="o", markersize=4, label=_TITLES[case])
        axes.axvline(rates[_AS_BUILT], color="0.3", linewidth=0.8, linestyle="--", label="as built")
        axes.set(xlabel="false paralysis alarms a day", ylabel="median delay (min)")
        axes.set(xlim=(0, None), ylim=(0, None))
        axes.legend(frameon=False)


def simulate_onsets(stretch: Recording, player: EpochPlayer) -> Onsets:
    """From unbroken healthy epochs of both wrists. The same epochs give the same onsets to every model."""
    moved = np.maximum(*(stretch.channels[name] for name in BOTH_WRISTS))
    random = np.random.default_rng(list(hashlib.sha256(moved.tobytes()).digest()))
    busy = np.convolve(moved > _MOVES_G, np.ones(_LOOK_BACK_EPOCHS) / _LOOK_BACK_EPOCHS)[: len(moved)]
    busy[:_LOOK_BACK_EPOCHS] = busy[-_LOOK_BACK_EPOCHS:] = nan
    moments = {True: np.flatnonzero(busy >= _AWAKE_SHARE), False: np.flatnonzero(busy < _ASLEEP_SHARE)}
    delays = {case: list[dict[float, float]]() for case in CASES}
    false_alarms, built = np.zeros(len(FACTORS), dtype=int), for_paralysis(player.machine)
    for side, other in (SIDES, SIDES[::-1]):
        peer = player.heard(player.wrist(stretch, other), side)
        rows = player.rows(side, player.wrist(stretch, side), peer)
        machines = slowed(built, rows, FACTORS)
        false_alarms += [len(unanswered(machine, rows).of(PARALYSIS_BITS)) for machine in machines]
        onsets = {
            awake: random.choice(epochs, -(-len(epochs) // _APART_EPOCHS))
            for awake, epochs in moments.items()
        }
        for case, (share, awake) in CASES.items():
            weak = player.wrist(stretch, side, weakened(stretch.channels[side + MOVEMENT], share))
            rows, factors = player.rows(side, weak, peer), FACTORS if case in _TRADED else (1.0,)
            by_factor = [
                [_delay_s(machine, rows, epoch, player.tick_s) for epoch in onsets[awake]]
                for machine in slowed(built, rows, factors)
            ]
            delays[case] += (dict(zip(factors, each, strict=True)) for each in zip(*by_factor, strict=True))
    return Onsets(delays, false_alarms.tolist(), len(stretch) * EPOCH_S / DAY_S)


def _delay_s(machine: AlarmMachine, rows: Rows, epoch: int, tick_s: float) -> float:
    """The rules start from nothing, an epoch late: so long does the arm's last movement stay in view."""
    first = round((epoch + 1) * EPOCH_S / tick_s)
    results = machine.run({}, rows[first : first + round(_LONGEST_S / tick_s)], PARALYSIS_BITS)
    return EPOCH_S + len(results) * tick_s if results[-1] & PARALYSIS_BITS else inf
