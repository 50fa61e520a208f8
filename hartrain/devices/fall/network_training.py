"""Training the network on falls and on ordinary life, and setting its threshold for a budget."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from codegen.errors import InputError
from hartrain._support.progress import log, track
from hartrain.data.ordinary_life import ordinary_hours
from hartrain.data.recording import Floats, Recording
from hartrain.devices.fall.impact_window import AFTER, HOP_S
from hartrain.devices.fall.impacts import ImpactFinder, Impacts, MetImpacts
from hartrain.devices.fall.network import ASLEEP_MARGIN, Network, NetworkDetector
from hartrain.devices.fall.perceptron import fit_network
from hartrain.devices.fall.settings import WornFallSettings
from hartrain.devices.fall.training import seconds_after_impacts
from hartrain.features.signals import Signals

_MINING_ROUNDS, _ROUNDS = 2, 6
_HARDEST, _COPIES = 2000, 6  # of the impacts that are no falls
_FOLDS, _TAIL_A_DAY = 3, 5
_DOUBTFUL_A_DAY = 4  # impacts of ordinary life that pass for possible falls
_MOST_DOUBT = 3.0  # in log odds under the threshold


def train_network(
    wrists: Sequence[Recording], signals: Signals, settings: WornFallSettings, seed: int
) -> NetworkDetector:
    remaining_s = seconds_after_impacts(wrists, settings.labels)
    if (shortest := np.percentile(remaining_s, 5)) < AFTER * HOP_S:
        log.warning(
            "some recordings end %.1f s after the impact. The detector waits %.1f s, and will miss those "
            "falls",
            shortest,
            (AFTER + 1) * HOP_S,
        )
    examples = Examples.of(wrists, signals, settings, seed)
    hours = dict.fromkeys(sorted({wrist.subject for wrist in wrists}), 0.0)
    for wrist in wrists:
        hours[wrist.subject] += ordinary_hours([wrist])
    network, days = examples.fit(), sum(hours.values()) / 24
    scores = examples.ordinary_scores(network, list(hours)) + _optimism(examples, hours)
    # Even odds stand wherever the budget would allow less, as when ordinary life was short or quiet.
    threshold = max(0.0, _passed_by(scores, settings.false_alarms_per_day * days))
    doubt = float(np.clip(_passed_by(scores, _DOUBTFUL_A_DAY * days), threshold - _MOST_DOUBT, threshold))
    learnt_from = {
        "falls": len(remaining_s),
        "other_impacts": len(examples.met.inputs),
        "ordinary_hours": 24 * days,
        "false_alarms_per_day": settings.false_alarms_per_day,
    }
    return NetworkDetector(network, settings.impact_g, threshold, doubt, settings.rearm_s, learnt_from)


@dataclass(frozen=True)
class Examples:
    falls: Impacts  # varied
    met: MetImpacts
    copies: Impacts  # of the hardest that were met
    hidden: int
    seed: int

    @classmethod
    def of(
        cls, wrists: Sequence[Recording], signals: Signals, settings: WornFallSettings, seed: int
    ) -> Examples:
        finder = ImpactFinder(signals, settings.impact_g, settings.labels, seed)
        falls, met = finder.varied_falls(wrists), finder.others(wrists)
        if not len(falls.inputs) or not len(met.inputs):
            raise InputError(
                f"{'nothing but a fall' if len(falls.inputs) else 'no fall'} has an impact of "
                f"{settings.impact_g:g} g, so there is nothing to learn: lower fall.impact_g"
            )
        rough = fit_network(falls.inputs, met.inputs, settings.hidden, _MINING_ROUNDS, seed)
        hardest = np.argsort(-rough.scores(met.inputs), kind="stable")[:_HARDEST]
        copies = finder.varied_others(met, np.resize(hardest, min(_HARDEST, 10 * len(hardest)) * _COPIES))
        return cls(falls, met, copies, settings.hidden, seed)

    def can_spare(self, people: Sequence[str]) -> bool:
        return bool(len(self.falls.without(people)) and len(self.met.without(people)))

    def fit(self, left_out: Sequence[str] = ()) -> Network:
        others = np.concatenate([self.met.without(left_out), self.copies.without(left_out)])
        return fit_network(self.falls.without(left_out), others, self.hidden, _ROUNDS, self.seed)

    def ordinary_scores(self, network: Network, people: Sequence[str]) -> Floats:
        rows = self.met.is_ordinary & np.isin(self.met.subjects, people)
        return network.scores(self.met.inputs[rows]) - ASLEEP_MARGIN * self.met.asleep[rows]


def _optimism(examples: Examples, hours: Mapping[str, float]) -> float:
    """How much higher the worst impacts of ordinary life score when the network has not seen their people."""
    people = sorted((name for name in hours if hours[name]), key=hours.__getitem__)
    folds = [people[fold::_FOLDS] for fold in range(_FOLDS)]
    if len(people) < _FOLDS or not all(map(examples.can_spare, folds)):
        log.warning(
            "the threshold was set on the people that the network learnt from, so expect more false falls"
        )
        return 0.0
    seen, unseen = [], []
    for left_out in track(folds, "Setting the threshold on people left out"):
        network = examples.fit(left_out)
        unseen.append(examples.ordinary_scores(network, left_out))
        seen.append(examples.ordinary_scores(network, [name for name in people if name not in left_out]))
    # The mean of the tail is steadier than any one score in it.
    count = max(1, round(_TAIL_A_DAY * sum(hours.values()) / 24))
    worst_unseen = np.sort(np.concatenate(unseen))[-count:]
    worst_seen = np.sort(np.concatenate(seen))[-count * (_FOLDS - 1) :]
    return max(0.0, float(worst_unseen.mean() - worst_seen.mean())) if len(worst_unseen) else 0.0


def _passed_by(scores: Floats, count: float) -> float:
    """The lowest threshold that at most `count` of the scores exceed."""
    return float(np.sort(scores)[-1 - int(count)]) if int(count) < len(scores) else -np.inf
