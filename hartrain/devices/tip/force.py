"""From what the force sensor reads to the load on the crutch."""

from __future__ import annotations

from typing import Annotated

import numpy as np
from numpy.polynomial import Polynomial
from pydantic import Field, model_validator

from codegen.builder import Signal
from hartrain._support.presentation import Section, Table
from hartrain._support.settings import Settings
from hartrain.data.channels import STANDARD_GRAVITY
from hartrain.data.recording import Floats
from hartrain.features.curves import tabulated

_NEWTONS_A_COUNT = 1 / 8
_HEAVIEST_N = 4000


class ForceSettings(Settings):
    """Known weights, and what the `force` channel read under each. Without any, it is taken to be right."""

    weights_kg: tuple[Annotated[float, Field(ge=0, le=400)], ...] = ()
    readings: tuple[Annotated[float, Field(ge=-1e9, le=1e9)], ...] = ()
    degree: Annotated[int, Field(ge=1, le=4)] = 2  # of the fitted polynomial

    @model_validator(mode="after")
    def _gives_a_curve(self) -> ForceSettings:
        if len(self.weights_kg) != len(self.readings):
            raise ValueError(
                f"{len(self.weights_kg)} weights_kg need as many readings, not {len(self.readings)}"
            )
        if not self.readings:
            return self
        if min(len(set(self.readings)), len(set(self.weights_kg))) <= self.degree:
            raise ValueError(
                f"a curve of degree {self.degree} needs {self.degree + 1} different weights or more"
            )
        slopes = self._polynomial().deriv()(np.linspace(min(self.readings), max(self.readings), 200))
        if slopes.min() * slopes.max() <= 0:
            raise ValueError("the fitted curve turns back on itself; check the table, or lower the degree")
        return self

    def newtons(self, readings: Floats) -> Floats:
        """Beyond the table the curve goes straight on, where a polynomial might turn back."""
        curve, inside = self._polynomial(), np.clip(readings, min(self.readings), max(self.readings))
        return np.asarray(curve(inside) + curve.deriv()(inside) * (readings - inside))

    def _polynomial(self) -> Polynomial:
        return Polynomial.fit(self.readings, np.array(self.weights_kg) * STANDARD_GRAVITY, self.degree)


def calibrated(force: Signal, settings: ForceSettings) -> Signal:
    """The load in newtons, never negative."""
    if settings.readings:
        force = tabulated(
            force,
            lambda x: np.clip(settings.newtons(x), -_HEAVIEST_N, _HEAVIEST_N),
            _NEWTONS_A_COUNT,
            0.25,
            "N",
        )
    return force.clamp(low=0).named("load", "load along the crutch")


def explain_force(settings: ForceSettings) -> list[Section]:
    if not settings.readings:
        return []
    known, fitted = (
        np.array(settings.weights_kg) * STANDARD_GRAVITY,
        settings.newtons(np.array(settings.readings)),
    )
    rows = np.column_stack([settings.readings, known, fitted, fitted - known]).tolist()
    summary = (
        f"A polynomial of degree {settings.degree}, with an RMS error of {np.std(fitted - known):.1f} N."
    )
    return [
        Section(
            "Force calibration", [summary, Table(["reading", "weight (N)", "curve (N)", "error (N)"], rows)]
        )
    ]
