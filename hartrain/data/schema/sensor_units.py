"""Each sensor's unit: as stated, as headed, as its device writes it, and only then as its numbers suggest."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field

import numpy as np

from hartrain.data.channels import AXES, SCALAR_UNITS, VECTOR_UNITS
from hartrain.data.diagnostics import Diagnostics
from hartrain.data.recording import Floats
from hartrain.data.schema import unit_inference
from hartrain.data.schema.columns import Column
from hartrain.data.schema.devices import Device
from hartrain.data.schema.headers import ACCELERATIONS
from hartrain.data.schema.units import tidy_unit, unit_size


@dataclass
class UnitPoll:
    """The units that a folder's files show, by kind of file. One that shows none follows the others."""

    survey: Callable[[], None] | None = None  # opens a sample of the files, so that they vote first
    _votes: dict[Hashable, dict[str, str | None]] = field(default_factory=dict)

    def vote(self, kind: Hashable, place: str, unit: str | None) -> Counter[str | None]:
        survey, self.survey = self.survey, None
        if survey:
            survey()
        votes = self._votes.setdefault(kind, {})
        votes[place] = unit
        return Counter(votes.values())


@dataclass(frozen=True)
class Evidence:
    """A sensor's first values, and what lies beside them."""

    columns: Sequence[Column]
    rate_hz: float
    gravity_size: float  # in the file's unit, or 0 if it shows no gravity
    beside_unit: str  # of the gravity or the acceleration in the same recording
    acceleration: Sequence[Column]


def stacked(columns: Sequence[Column]) -> Floats:
    values = np.column_stack([column.values for column in columns])
    return np.asarray(values[np.isfinite(values).all(axis=1)])


def given_unit(column: Column, stated_units: dict[str, str], diagnostics: Diagnostics) -> str:
    kind, name, written = column.header.role, column.channel, column.header.unit
    keys = (name, name.removeprefix(column.header.side), "acc" if kind in ACCELERATIONS else kind)
    stated = next((tidy_unit(stated_units[key]) for key in keys if key in stated_units), "")
    written = written if unit_size(kind, written) else ""
    if stated and written and unit_size(kind, stated) != unit_size(kind, written):
        diagnostics.warn(
            f"its headings give {kind} in {written}, but reading.units has {stated}, which was used"
        )
    return stated or written


def inferred_unit(evidence: Evidence, device: Device, poll: UnitPoll, diagnostics: Diagnostics) -> str | None:
    kind, values = evidence.columns[0].header.role, stacked(evidence.columns)
    if not len(values):
        return None
    is_counts = not (values % 1).any() and np.abs(values).max() > 50
    usual, shown = device.units.get(kind), _shown_unit(evidence, is_counts)
    # The one thing that overrules a device is 1 g of gravity, in a column that is meant to have it.
    if usual and not (shown and shown != usual and kind in ACCELERATIONS):
        diagnostics.inform(f"{kind} has no unit; {device.name} writes it in {usual}")
        return usual if unit_size(kind, usual) else None
    if kind in ACCELERATIONS and evidence.beside_unit and not shown:
        return evidence.beside_unit
    if not shown and evidence.columns[0].header.unit not in ("", "n/a"):
        return None
    headers = tuple((column.index, column.header.text) for column in evidence.columns)
    votes = poll.vote((kind, headers, evidence.beside_unit, is_counts), diagnostics.place, shown)
    if unit := _agreed_unit(kind, shown, votes, values, diagnostics):
        return unit
    if shown:
        why = (
            f"gravity measures {evidence.gravity_size:.4g}, so" if kind in ACCELERATIONS else "by its values"
        )
        (diagnostics.warn if is_counts and kind in ACCELERATIONS else diagnostics.inform)(
            f"{kind} has no unit; {why} it was read in {shown}"
        )
        return shown
    return None if is_counts and kind not in SCALAR_UNITS else _assumed_unit(evidence, diagnostics)


def _shown_unit(evidence: Evidence, is_counts: bool) -> str | None:
    columns, header = evidence.columns, evidence.columns[0].header
    if header.role in ACCELERATIONS:
        return unit_inference.acceleration_unit(evidence.gravity_size, is_counts)
    if header.unit not in ("", "n/a"):
        return None
    if header.role == "gyro" and len(columns) == len(AXES) and not is_counts:
        both = stacked([*columns, *evidence.acceleration])
        if both.shape[1] == 2 * len(AXES) and len(both):
            return unit_inference.rotation_unit(both[:, :3], both[:, 3:], evidence.rate_hz)
        return unit_inference.rotation_unit(stacked(columns), None, evidence.rate_hz)
    return unit_inference.pressure_unit(stacked(columns)) if header.role == "pressure" else None


def _agreed_unit(
    kind: str, shown: str | None, votes: Counter[str | None], values: Floats, diagnostics: Diagnostics
) -> str | None:
    """The unit of most files of its kind, where this one shows none or cannot be believed."""
    undecided = votes.pop(None, 0)
    unit, count = max(votes.items(), key=lambda vote: vote[1], default=(None, 0))
    # Where most files show no gravity they have none, and the few that seem to are chance.
    if unit == shown or (kind in ACCELERATIONS and count < undecided):
        return None
    is_too_fast = unit == "rad/s" and np.abs(values).max() > unit_inference.FASTEST_RAD_S
    if shown and (kind != "gyro" or is_too_fast or count < 0.75 * votes.total()):
        diagnostics.warn(f"{kind} was read in {shown}, but in {unit} in other files with these headings")
        return None
    diagnostics.inform(
        f"{kind} has no unit; it was read in {unit}, as in the other files with these headings"
    )
    return unit


def _assumed_unit(evidence: Evidence, diagnostics: Diagnostics) -> str | None:
    columns, kind = evidence.columns, evidence.columns[0].header.role
    unit = (VECTOR_UNITS | SCALAR_UNITS).get(kind)
    if kind == "acc":
        is_standard = all(column.header.name == column.channel for column in columns)
        unit = unit if is_standard and np.median(np.abs(stacked(columns))) < 2 else None
    if kind == "gyro" and evidence.beside_unit not in ("", "g"):
        unit = "rad/s"
    if unit:
        diagnostics.warn(f"{kind} has no unit and was taken to be in {unit}; reading.units.{kind} states it")
    return tidy_unit(unit) if unit else None
