"""Learning the detectors and tuning the rules' terms, on the integers that the device will compute."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pydantic_core import to_jsonable_python

from codegen.builder import Builder, Signal
from codegen.errors import InputError
from codegen.ir.reference import Reference
from codegen.operators.base import Array
from hartrain._support.progress import log, track
from hartrain.data.labels import Labels
from hartrain.data.recording import Recording
from hartrain.data.resample import resample
from hartrain.devices.trunk import labels
from hartrain.devices.trunk.alignment import Postures
from hartrain.devices.trunk.detectors import Events, Regression, evidence
from hartrain.devices.trunk.measurements import STEP_GAP_S, Measurements
from hartrain.devices.trunk.settings import GRADED, Terms, TrunkSettings
from hartrain.devices.trunk.timeline import Timeline
from hartrain.features.signals import Signals
from hartrain.features.table import FeatureTable, measure

_FEWEST_EXAMPLES = 4
_MOST_CAUTION = 8
_REST_S = 1.6
_NEAR_S = 2.5
_LONGEST_UNLABELLED_S = 6
_KNOT_FACTORS = (0.6, 0.8, 1.2, 1.4)
_LEAST_GAIN = 0.002


@dataclass(frozen=True, eq=False)
class TrunkMonitor:
    settings: TrunkSettings
    postures: Postures
    regressions: dict[str, Regression]
    terms: Terms
    detectors: dict[str, Any]  # what each learnt from

    def lower(self, signals: Signals) -> None:
        """Adds the outputs `activity` and `footfall`, and with a barometer `elevation`."""
        builder, time = signals.builder, Timeline(signals, self.settings.delay_s)
        measured = Measurements(time, self.settings, self.postures)
        with builder.stage("detectors"):
            events = Events(time, self.settings, measured.values, self.regressions)
        with builder.stage("fuzzy inference"):
            activity = self.settings.system(self.terms).lower(events.inputs)["activity"]
        builder.output("activity", activity.hold(labels.STAND), labels=labels.ACTIVITIES, lag=time.lag)
        if self.settings.barometer:
            with builder.stage("elevation"):
                builder.output(
                    "elevation", events.elevation(activity), labels=labels.ELEVATIONS, lag=time.lag
                )
        note = "1 at each jolt like a step; count those where the activity is walk"
        builder.output("footfall", measured.footfall, note, lag=signals.sensor.samples(STEP_GAP_S))

    def details(self) -> dict[str, Any]:
        found = {"postures": vars(self.postures), "terms": self.terms, "detectors": self.detectors}
        return dict(to_jsonable_python(found))


def train_monitor(recordings: Sequence[Recording], signals: Signals, settings: TrunkSettings) -> TrunkMonitor:
    time = Timeline(signals, settings.delay_s)
    pieces = [piece for recording in recordings for piece in resample(recording, signals.sensor.rate_hz)]
    if not any(len(piece) > time.lag for piece in pieces):
        raise InputError(f"no recording lasts longer than the delay of {settings.delay_s:g} s without a gap")
    postures = Postures.of(settings.alignment, pieces, signals.sensor.samples(_REST_S))
    measured = Measurements(time, settings, postures).values
    table = measure(measured, pieces)
    truth = _Truth(table, time)

    regressions, detectors = {}, {}
    for name in evidence(measured):
        regression, detectors[name] = _detector(name, table, measured, truth.answers(name))
        if regression:
            regressions[name] = regression

    terms = settings.terms
    if settings.tune_terms:
        inputs = _continued(
            table,
            measured,
            lambda values: Events(time, settings, values, regressions).inputs,
            table.bounds.tolist(),
        )
        terms = _tuned(settings, inputs, truth.activity)
    return TrunkMonitor(settings, postures, regressions, terms, detectors)


def _detector(
    name: str, table: FeatureTable, measured: Mapping[str, Signal], answers: Array
) -> tuple[Regression | None, dict[str, Any]]:
    """A regression on the rows that its rule proposes, if both answers occur, and its details."""

    def columns(values: Mapping[str, Signal]) -> dict[str, Signal]:
        found = evidence(values)[name]
        return {"proposed": found.proposed} | found.features

    # Evidence remembers nothing, so all recordings can go through at once.
    seen = _continued(table, measured, columns, [0, len(table)])
    rows = (seen.values[:, 0] > 0) & (answers >= 0)
    examples, answers, subjects = seen.physical[rows, 1:], answers[rows], table.subjects[rows]
    no, yes = np.bincount(answers, minlength=2).tolist()
    if min(no, yes) < _FEWEST_EXAMPLES:
        log.info("The %s detector keeps its plain rule, having %d examples for and %d against", name, yes, no)
        return None, {"yes": yes, "no": no, "weights": {}}
    if name == "direction":  # neither way is likelier, so each example also counts in reverse
        examples, answers = np.vstack([examples, -examples]), np.concatenate([answers, 1 - answers])
        subjects = np.tile(subjects, 2)
    # Recordings hold long spells in bed and few sensors that hang askew, which is no reason to expect lying.
    caution = float(np.clip(yes / no, 1, _MOST_CAUTION)) if name == "lying" else 1
    regression = Regression.fit(examples, answers, subjects, caution)
    return regression, {
        "yes": yes,
        "no": no,
        "weights": dict(zip(seen.names[1:], regression.weights, strict=True)),
    }


class _Truth:
    """What the labels say of each row of the table. -1 is nothing."""

    def __init__(self, table: FeatureTable, time: Timeline) -> None:
        self._table, self._time = table, time
        self.activity = self._read(labels.activity_shares, time.delay)
        self._elevation = self._read(labels.elevation_shares, time.delay)

    def answers(self, detector: str) -> Array:
        """1 where it should fire, and 0 where it should not."""
        activity, is_walking = self.activity, self.activity == labels.WALK
        if detector == "lying":
            newest = self._read(labels.activity_shares, 0)
            return np.where(newest < 0, -1, newest == labels.LIE)
        if detector == "walking":
            return np.where(activity < 0, -1, is_walking)
        if detector in ("stairs", "lift"):
            applies = (self._elevation >= 0) & (is_walking == (detector == "stairs"))
            return np.where(applies, self._elevation != labels.FLAT, -1)
        transition, direction = self._transitions
        return transition if detector == "transition" else direction

    def _read(self, shares: Callable[[Labels], NDArray[np.float32]], ticks_ago: int) -> Array:
        ago = ticks_ago * self._time.tick_samples + self._time.tick_samples // 2

        def delayed(piece: Recording) -> NDArray[np.float32]:
            return np.pad(shares(piece.labels), ((ago, 0), (0, 0)))

        return labels.pure_class(self._table.by_row(delayed))

    @cached_property
    def _transitions(self) -> tuple[Array, Array]:
        """The largest candidate near a sit-down or stand-up is real. Its rivals are left out."""
        table, time = self._table, self._time
        size = np.abs(table.columns(["heave", "is_candidate"]).values.prod(axis=1))
        posture = self._read(labels.posture_shares, time.delay)
        transition, direction = np.where(posture < 0, -1, 0), np.full(len(table), -1)
        known = np.flatnonzero(posture >= 0)
        changes = (np.diff(posture[known]) != 0) & (np.diff(table.piece[known]) == 0)
        for last, first in zip(known[:-1][changes], known[1:][changes], strict=True):
            margin = max(0, time.ticks(_NEAR_S) - (first - last) // 2)
            start, end = table.bounds[table.piece[last] :][:2]
            near = np.arange(max(last - margin, start), min(first + margin + 1, end))
            transition[near] = -1
            is_brief = first - last <= time.ticks(_LONGEST_UNLABELLED_S)
            if is_brief and labels.LIE not in (posture[last], posture[first]) and size[near].any():
                best = near[size[near].argmax()]
                transition[best], direction[best] = 1, posture[first] == labels.STAND
        return transition, direction


def _continued(
    table: FeatureTable,
    measured: Mapping[str, Signal],
    build: Callable[[Mapping[str, Signal]], Mapping[str, Signal]],
    bounds: Sequence[int],
) -> FeatureTable:
    """What `build` makes of the measurements, without measuring again. State is reset at `bounds`."""
    builder = Builder(1)
    built = build({name: builder.input(name, x.range, x.scale, x.unit) for name, x in measured.items()})
    graph, nodes = builder.probe(list(built.values()))
    rows = []
    for start, end in pairwise(bounds):
        fired = Reference(graph).trace(dict(zip(table.names, table.values[start:end].T, strict=True)), nodes)
        rows.append(np.column_stack([fired[node].values for node in nodes]))
    return replace(
        table,
        names=tuple(built),
        scales=np.array([x.scale for x in built.values()]),
        units=tuple(x.unit for x in built.values()),
        values=np.concatenate(rows),
    )


def _tuned(settings: TrunkSettings, inputs: FeatureTable, activity: Array) -> Terms:
    """Each term in turn has its inner knots stretched, by the factor that gives the best mean sensitivity."""

    def score(terms: Terms) -> float:
        is_right = settings.system(terms).replay(inputs, "activity") == activity
        return float(
            np.mean([is_right[activity == known].mean() for known in np.unique(activity[activity >= 0])])
        )

    best = settings.terms
    if not (activity >= 0).any():
        return best
    best_score = score(best)
    for variable, name in track([(key, name) for key in best for name in best[key]], "Tuning the terms"):
        (low, high), knots = GRADED[variable], np.array(best[variable][name], dtype=np.float64)
        for factor in _KNOT_FACTORS:
            moved = np.where((knots > low) & (knots < high), np.clip(knots * factor, low, high), knots)
            trial = best | {variable: best[variable] | {name: tuple(moved.round(4).tolist())}}
            if (trial_score := score(trial)) > best_score + _LEAST_GAIN:
                best, best_score = trial, trial_score
    return best
