"""Training the network on falls and on ordinary life, and setting its threshold for a budget."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from codegen.errors import InputError
from hartrain._support.progress import log, track
from hartrain.data.ordinary_life import ordinary_hours
from hartrain.data.recording import Floats, Recording
from hartrain.devices.fall.impacts import ImpactFinder, Impacts
from hartrain.devices.fall.network import AFTER, ASLEEP_MARGIN, HOP_S, Network, NetworkDetector
from hartrain.devices.fall.settings import WornFallSettings
from hartrain.devices.fall.training import seconds_after_impacts
from hartrain.features.signals import Signals

_PENALTY = 0.3  # few people fall in any data set, and a freer network learns them by heart
_LEARNING_RATES = (0.005, 0.003, 0.001, 0.0003)  # a round each
_BATCH, _STEPS_A_ROUND = 256, 800
_HARD_CHANCE, _EASY_SHARE = 0.01, 0.1
_FOLDS = 3
_DOUBTFUL_A_DAY = 10  # impacts of ordinary life that pass for possible falls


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
    impacts = ImpactFinder(signals, settings.impact_g, settings.labels, seed).impacts(wrists)
    if impacts.is_fall.all() or not impacts.is_fall.any():
        raise InputError(
            f"{'nothing but a fall' if impacts.is_fall.any() else 'no fall'} has an impact of "
            f"{settings.impact_g:g} g, so there is nothing to learn: lower fall.impact_g"
        )
    hours = {
        subject: ordinary_hours(wrist for wrist in wrists if wrist.subject == subject)
        for subject in sorted({wrist.subject for wrist in wrists})
    }
    network = _fit(impacts, np.ones(len(impacts.inputs), dtype=bool), settings.hidden, seed)
    scores, days = _ordinary_scores(network, impacts, list(hours)), sum(hours.values()) / 24
    optimism = _optimism(impacts, hours, settings.hidden, seed)
    # Even odds stand wherever the budget would allow less, as when ordinary life was short or quiet.
    threshold = max(0.0, _passed_by(scores, settings.false_alarms_per_day * days) + optimism)
    doubt = np.clip(_passed_by(scores, _DOUBTFUL_A_DAY * days) + optimism, threshold - 3, threshold)
    learnt_from = {
        "falls": len(remaining_s),
        "other_impacts": int(np.count_nonzero(~impacts.is_copy)),
        "ordinary_hours": 24 * days,
        "false_alarms_per_day": settings.false_alarms_per_day,
    }
    return NetworkDetector(network, settings.impact_g, threshold, float(doubt), settings.rearm_s, learnt_from)


def _fit(impacts: Impacts, used: NDArray[np.bool_], hidden: int, seed: int) -> Network:
    """Each round learns from the falls, from what the last round took for one, and from a few of the rest."""
    random, is_fall = np.random.default_rng(seed), impacts.is_fall[used]
    raw = impacts.inputs[used].astype(np.float32)
    mean, deviation = raw[is_fall].mean(axis=0), raw.std(axis=0) + 1
    inputs = (raw - mean) / deviation
    fitted = MLPClassifier((hidden,), alpha=_PENALTY, tol=0, random_state=seed, warm_start=True)
    easy_share = max(_EASY_SHARE, np.count_nonzero(is_fall) / np.count_nonzero(~is_fall))
    chance = np.zeros(len(inputs))
    for rate in _LEARNING_RATES:
        rows = is_fall | (chance > _HARD_CHANCE) | (random.random(len(inputs)) < easy_share)
        batch = min(_BATCH, np.count_nonzero(rows))
        epochs = max(2, round(_STEPS_A_ROUND * batch / np.count_nonzero(rows)))
        fitted.set_params(learning_rate_init=rate, batch_size=batch, max_iter=epochs, n_iter_no_change=epochs)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            fitted.fit(inputs[rows], is_fall[rows])
        chance = fitted.predict_proba(inputs)[:, 1]
    weights = fitted.coefs_[0].T.astype(float) / deviation
    biases = fitted.intercepts_[0] - weights @ mean
    return Network.quantized(weights, biases, fitted.coefs_[1][:, 0], fitted.intercepts_[1][0], raw[is_fall])


def _optimism(impacts: Impacts, hours: dict[str, float], hidden: int, seed: int) -> float:
    """How much higher the worst impacts of ordinary life score when the network has not seen their people."""
    people = sorted((name for name in hours if hours[name]), key=hours.__getitem__)
    if len(people) < _FOLDS:
        return 0.0
    seen, unseen = [], []
    for fold in track(range(_FOLDS), "Setting the threshold on people left out"):
        left_out = people[fold::_FOLDS]
        used = ~np.isin(impacts.subjects, left_out)
        if impacts.is_fall[used].all() or not impacts.is_fall[used].any():
            return 0.0
        network = _fit(impacts, used, hidden, seed)
        unseen.append(_ordinary_scores(network, impacts, left_out))
        seen.append(_ordinary_scores(network, impacts, [name for name in people if name not in left_out]))
    # Compared well inside the tail, where there are impacts enough.
    count = _DOUBTFUL_A_DAY * sum(hours.values()) / 24
    limits = _passed_by(np.concatenate(unseen), count), _passed_by(np.concatenate(seen), count * (_FOLDS - 1))
    return max(0.0, limits[0] - limits[1]) if np.isfinite(limits).all() else 0.0


def _ordinary_scores(network: Network, impacts: Impacts, people: Sequence[str]) -> Floats:
    rows = impacts.is_ordinary & np.isin(impacts.subjects, people)
    return network.scores(impacts.inputs[rows]) - ASLEEP_MARGIN * impacts.asleep[rows]


def _passed_by(scores: Floats, count: float) -> float:
    """The lowest threshold that at most `count` of the scores exceed."""
    return float(np.sort(scores)[-1 - int(count)]) if int(count) < len(scores) else -np.inf
