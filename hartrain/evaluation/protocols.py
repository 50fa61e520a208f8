"""Ways to split recordings into folds. A recording is never cut, so no window spans a split."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from codegen.errors import InputError
from hartrain._support.progress import log
from hartrain.data.recording import Recording
from hartrain.features.cache import signal_digest
from hartrain.recipes.base import describe_sources

DEFAULT_FOLDS = 5

# What each protocol's scores are a measure of.
PROTOCOLS = {
    "subjects": "subjects that training did not see",
    "recordings": "recordings that training did not see, though it may have seen their subjects",
    "5x2": "recordings that training did not see, in five random halvings",
    "one-run": "each subject's other recordings, after training on one",
}


@dataclass(frozen=True)
class Fold:
    train: tuple[int, ...]  # positions in the list of recordings
    test: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Split:
    protocol: str
    recordings: Sequence[Recording]
    folds: Sequence[Fold]

    @property
    def assumes_subjects(self) -> bool:
        """Whether a file that is left out as a subject may be of a person whom training sees."""
        return self.protocol == "subjects" and any(each.subject_assumed for each in self.recordings)

    @property
    def held_out(self) -> str:
        """The protocol whose promise the folds are known to keep."""
        return "recordings" if self.assumes_subjects else self.protocol

    def training(self, fold: Fold) -> list[Recording]:
        return [self.recordings[index] for index in fold.train]

    def testing(self, fold: Fold) -> list[Recording]:
        return [self.recordings[index] for index in fold.test]


def split(
    recordings: Sequence[Recording], protocol: str | None = None, folds: int | None = None, seed: int = 0
) -> Split:
    """By default subjects are left out, or recordings if all are of one subject."""
    recordings = _without_copies(recordings)
    subjects = [recording.subject for recording in recordings]
    if protocol is None:
        protocol = "subjects" if len(set(subjects)) > 1 else "recordings"
    if protocol not in PROTOCOLS:
        raise InputError(f"there is no protocol {protocol!r}; choose from {', '.join(PROTOCOLS)}")
    if folds is not None and protocol in ("5x2", "one-run"):
        raise InputError(f"the protocol {protocol} sets its own number of folds")
    if folds is not None and folds < 2:
        raise InputError("cross-validation needs at least 2 folds")
    if protocol == "one-run":
        return Split(protocol, recordings, _one_run_folds(recordings))
    groups: Sequence[Hashable] = subjects if protocol == "subjects" else range(len(recordings))
    if len(set(groups)) < 2:
        unit = "subjects" if protocol == "subjects" else "recordings"
        raise InputError(f"{describe_sources(recordings)}: leaving {unit} out needs at least two of them")
    random = np.random.default_rng(seed)
    counts = [2] * 5 if protocol == "5x2" else [min(folds or DEFAULT_FOLDS, len(set(groups)))]
    result = Split(protocol, recordings, [f for n in counts for f in _dealt(recordings, groups, n, random)])
    if result.assumes_subjects:
        log.warning(
            "%s: no subject is given, so one person may be both trained and scored on. "
            "Give each person a subfolder, or list the files in recordings.csv",
            describe_sources([each for each in recordings if each.subject_assumed]),
        )
    return result


def _dealt(
    recordings: Sequence[Recording], groups: Sequence[Hashable], count: int, random: np.random.Generator
) -> list[Fold]:
    """Groups with the same classes are dealt out in turn, so that a rare class reaches every fold it can."""
    classes: dict[Hashable, set[str]] = {group: set() for group in groups}
    for group, recording in zip(groups, recordings, strict=True):
        classes[group].update(recording.labels.classes())
    names = list(classes)
    shuffled = [names[index] for index in random.permutation(len(names))]
    order = sorted(shuffled, key=lambda group: sorted(classes[group]))
    fold_of = {group: position % count for position, group in enumerate(order)}
    return [
        Fold(
            tuple(index for index, group in enumerate(groups) if fold_of[group] != fold),
            tuple(index for index, group in enumerate(groups) if fold_of[group] == fold),
        )
        for fold in range(count)
    ]


def _one_run_folds(recordings: Sequence[Recording]) -> list[Fold]:
    runs: dict[str, list[int]] = {}
    for index, recording in enumerate(recordings):
        runs.setdefault(recording.subject, []).append(index)
    folds = [
        Fold((run,), tuple(other for other in own if other != run))
        for own in runs.values()
        for run in own
        if len(own) > 1
    ]
    if not folds:
        raise InputError(
            f"{describe_sources(recordings)}: one-run needs a subject with two recordings or more"
        )
    if alone := [subject for subject, own in runs.items() if len(own) == 1]:
        log.warning("left out, for having one recording only: %s", ", ".join(alone))
    return folds


def _without_copies(recordings: Sequence[Recording]) -> list[Recording]:
    """A copy under another name would be tested on a model that was trained on it."""
    originals: dict[bytes, Recording] = {}
    for recording in recordings:
        original = originals.setdefault(signal_digest(recording), recording)
        if original is not recording:
            log.warning("%s is a copy of %s, and is left out of the folds", recording.source, original.source)
    return list(originals.values())
