"""The transformations T1 to T15 of González et al., as feature names."""

from __future__ import annotations

from collections.abc import Iterable

from hartrain.features.catalogue import custom_entries
from hartrain.features.definitions.bins import BINS
from hartrain.features.definitions.shape import SHIFTS
from hartrain.features.domains import DOMAINS
from hartrain.features.signals import AXES


def _on_axes(stems: Iterable[str]) -> tuple[str, ...]:
    return tuple(f"{stem}_{axis}" for stem in stems for axis in AXES)


def _on_pairs(stem: str) -> tuple[str, ...]:
    return tuple(f"{stem}_{pair}" for pair in ("xy", "xz", "yz"))


_MOMENTS = "mean", "deviation", "skewness", "kurtosis"

GROUPS = {
    "signal": _on_axes(["acc", "gravity", "body"]),
    "T1": _on_axes(f"{moment}_{signal}" for moment in _MOMENTS for signal in ("acc", "body")),
    "T2": ("intensity", *_on_axes(["intensity_acc"])),
    "T3": _on_axes(["rms_acc", "rms_body"]),
    "T4": ("sma",),
    "T5": ("body_sum",),
    "T6": ("movement",),
    "T7": _on_pairs("correlation"),
    "T8": _on_axes(f"shifted_delta_{shift}_body" for shift in range(SHIFTS)),
    "T9": _on_axes(["absolute_deviation_acc"]),
    "T10": ("vibration",),
    "T11": ("energy", *_on_axes(["energy_body"])),
    "T12": _on_axes(["peak_interval_acc"]),
    "T13": _on_pairs("tilt"),
    "T14": _on_axes(["delta_gravity"]),
    "T15": _on_axes(f"{kind}_bin_{n + 1}_acc" for kind in ("relative", "absolute") for n in range(BINS)),
}


def catalogue_groups() -> dict[str, str]:
    """The group of each published feature, then the user's own features."""
    own = dict.fromkeys(custom_entries()[0], "own")
    return {name: group for group, names in GROUPS.items() for name in names} | own


def expanded(names: Iterable[str]) -> list[str]:
    """Each of `names` is a feature or a group, such as T7 or spectral.

    No names at all mean the published groups and the user's own. The domains need longer windows.
    """
    groups = catalogue_groups()
    chosen: list[str] = []
    for name in names:
        members = DOMAINS.get(name) or [member for member, group in groups.items() if group == name]
        chosen += members or [name]
    return list(dict.fromkeys(chosen or groups))
