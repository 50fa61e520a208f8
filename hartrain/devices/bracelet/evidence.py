"""Learning the evidence rule from healthy days on both wrists: its weights, and its limit for a budget."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from codegen.operators.alarm_machine import LIMITS, AlarmMachine
from hartrain._support.progress import log, track
from hartrain.data.channels import SIDES
from hartrain.data.epochs import BOTH_WRISTS, EPOCH_S, is_epochs, stretches, to_epochs, weakened
from hartrain.data.ordinary_life import DAY_S, is_ordinary, seconds_in
from hartrain.data.recording import Floats, Recording
from hartrain.data.wrists import sides_in
from hartrain.devices.bracelet.alarms import EVIDENCE_LIMITS
from hartrain.devices.bracelet.levels import STEP_G, STEPS, steps_of
from hartrain.devices.bracelet.ticks import EpochPlayer, paralysis_counts

BUILT_IN = Path(__file__).with_name("evidence.json")

# The shares of its movement that a paralysed arm is taken to keep, and how much each counts.
_SHARES = {0.0: 0.3, 0.1: 1.0, 0.15: 0.25}
# Noise that is added to both wrists, so that the weights hold for a coarse sensor too.
_NOISES_G = {0.0: 1.0, 0.015: 0.15, 0.025: 0.2, 0.035: 0.15}
_NOISE_G = 0.05  # less may be no movement at all: it speaks neither against in this arm, nor for in the other
_AGAINST, _MOST_FOR = 7, 4.6
_SMALL_G, _LARGE_G, _LARGE_POWER = 0.07, 0.4, 0.6  # of the other arm's movement
_FADING = 0.25  # taken from whatever does not speak for, so that a quiet hour forgets
_RARE = 2e-6  # a share of the epochs that says nothing
_WEIGHT_RATE = 8  # a weight is its log likelihood ratio times this, for each second of a tick
_LIMITS = tuple(round(2500 * 1.235**step) for step in range(13))  # at which false alarms are counted
_STRETCHING_LIMIT = 8_500  # past which timed rules would use up the budget, and so must grow with the limit
_ENOUGH_DAYS = 14
_WEARER_A_DAY = 3.0  # alarms of one wrist at which a wearer is compared: a few days hold enough of those
_WEARER_DAYS = 1.5  # with as many, a wearer's own days count for half
_FEWEST_WEARER_DAYS = 0.5
_WEARER_FACTORS = (0.6, 2.0)


@dataclass(frozen=True)
class LearntEvidence:
    weights: Sequence[Sequence[int]]  # by this wrist's step from 1, and the peer's from 0, which is unknown
    rates: Sequence[float]  # false alarms a day on both wrists together, at each of `_LIMITS`
    days: float = 0.0  # of the user's own that it was learnt from
    limit: int = 0

    @classmethod
    def built_in(cls) -> LearntEvidence:
        return cls(**json.loads(BUILT_IN.read_text(encoding="utf-8")))

    @property
    def stretch(self) -> float:
        """Of the times of budgeted rules."""
        return _stretch(self.limit)

    def details(self) -> dict[str, Any]:
        return asdict(self)


def healthy_epochs(recordings: Sequence[Recording]) -> list[Recording]:
    """The stretches of ordinary life on both wrists, as epochs."""
    found = []
    for each in filter(is_ordinary, recordings):
        if len(sides_in(each.channels)) == len(SIDES) and seconds_in(each) > 60 * EPOCH_S:
            found += stretches(to_epochs([each]))
        elif is_epochs(each) and set(BOTH_WRISTS) <= set(each.channels):
            found += stretches(each)
    return found


def learn_evidence(
    healthy: Sequence[Recording],
    player: EpochPlayer,
    budget: float,
    machine_with: Callable[[float], AlarmMachine],
) -> LearntEvidence:
    """Short of `_ENOUGH_DAYS`, the built-in weights stay, and the built-in rates stand in for the rest.

    `machine_with` gives the machine for a stretch of its budgeted rules.
    """
    days = _days(healthy)
    built_in = LearntEvidence.built_in() if days < _ENOUGH_DAYS else None
    weights = built_in.weights if built_in else _weights(healthy, player.tick_s)
    machines = {limit: machine_with(_stretch(limit)) for limit in _LIMITS}
    counts = _counts(healthy, replace(player, weights=weights), machines).sum(axis=0)
    if built_in:
        counts += np.array(built_in.rates) * (_ENOUGH_DAYS - days)
    rates = (counts / max(days, _ENOUGH_DAYS)).round(4)
    if budget < rates[-1]:
        log.warning(
            "false_alarms_per_day: %g is out of reach; the highest limit gives %.2g", budget, rates[-1]
        )
    return LearntEvidence(weights, rates.tolist(), round(days, 2), round(_limit_for(rates, budget)))


def wearer_limits(
    healthy: Sequence[Recording], player: EpochPlayer, learnt: Mapping[str, Any]
) -> dict[str, float]:
    """Each wrist's limit, scaled by how much evidence its wearer's days give against those in training."""
    if (days := _days(healthy)) < _FEWEST_WEARER_DAYS:
        return {}
    usual = _limit_for(np.array(learnt["rates"]) / len(SIDES), _WEARER_A_DAY)
    wrists = _counts(healthy, player, dict.fromkeys(_LIMITS, player.machine))
    factors = [_limit_for(counts / days, _WEARER_A_DAY) / usual for counts in wrists]
    trusted = np.clip(np.array(factors) ** (days / (days + _WEARER_DAYS)), *_WEARER_FACTORS)
    limits = np.clip(learnt["limit"] * trusted, LIMITS.low, LIMITS.high)
    return dict(zip(EVIDENCE_LIMITS, limits.tolist(), strict=True))


def _weights(healthy: Sequence[Recording], tick_s: float) -> list[list[int]]:
    """Log likelihood ratios of the two wrists' steps: with one arm weakened, against as they were.

    Epochs are not independent, and one-handed work lasts. So one real movement of this arm is made to speak
    louder against, and stillness speaks only as far as the other arm's movement is large.
    """
    size = STEPS - 1
    cells = np.zeros((2, size * size))
    for stretch in healthy:
        left, right = (stretch.channels[name] for name in BOTH_WRISTS)
        for own, peer in ((left, right), (right, left)):
            arms = [(0, 1.0, own), *((1, part, weakened(own, share)) for share, part in _SHARES.items())]
            for noise, noisy_part in _NOISES_G.items():
                column = steps_of(np.hypot(peer, noise), STEP_G) - 1
                for is_weak, part, moved in arms:
                    row = steps_of(np.hypot(moved, noise), STEP_G) - 1
                    cells[is_weak] += noisy_part * part * np.bincount(row * size + column, minlength=size**2)
    sound, weak = (cells / cells.sum(axis=1, keepdims=True)).reshape(2, size, size)
    ratios = np.where(np.maximum(sound, weak) < _RARE, -_MOST_FOR, np.log((weak + _RARE) / (sound + _RARE)))
    moved_g = STEP_G * 2 ** ((np.arange(size) - 0.5) / 2)
    is_noise = moved_g < _NOISE_G
    trust = (moved_g / _SMALL_G).clip(max=1) * (moved_g / _LARGE_G).clip(min=1) ** _LARGE_POWER * ~is_noise
    ratios = np.where(ratios < 0, _AGAINST * ratios, trust * ratios.clip(max=_MOST_FOR))
    ratios[is_noise] = ratios[is_noise].clip(min=0)
    # A stiller arm is never found later.
    ratios = np.maximum.accumulate(ratios[::-1])[::-1]
    # An unknown peer is taken to move as much as this arm.
    ratios = np.column_stack([ratios.diagonal().clip(max=0), ratios - _FADING * (ratios <= 0)])
    weights: list[list[int]] = np.rint(ratios * _WEIGHT_RATE * tick_s).clip(-127, 127).astype(int).tolist()
    return weights


def _counts(
    healthy: Sequence[Recording], player: EpochPlayer, machines: Mapping[int, AlarmMachine]
) -> Floats:
    """Sides x `_LIMITS`: the paralysis alarms of every rule together."""
    counts = np.zeros((len(SIDES), len(_LIMITS)))
    for stretch in track(healthy, "Weighing healthy days"):
        for side, rows in player.ticks(stretch):
            counts[SIDES.index(side)] += paralysis_counts(machines, rows)
    return counts


def _stretch(limit: int) -> float:
    return max(1.0, limit / _STRETCHING_LIMIT)


def _limit_for(rates: Floats, budget: float) -> float:
    """Rates fall about as a power of the limit, so they are interpolated in logarithms."""
    falling = np.maximum.accumulate(rates[::-1]) + 1e-3 * np.linspace(1, 2, len(rates))
    return float(np.exp(np.interp(np.log(budget), np.log(falling), np.log(_LIMITS[::-1]))))


def _days(healthy: Sequence[Recording]) -> float:
    return sum(map(len, healthy)) * EPOCH_S / DAY_S
