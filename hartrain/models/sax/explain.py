"""The patterns, for people."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from hartrain._support.presentation import Section, Table


def explain_sax(details: Mapping[str, Any]) -> list[Section]:
    names = [norm["signal"] for norm in details["norms"]]
    patterns = [[pattern["class"], *pattern["words"]] for pattern in details["patterns"]]
    norms = [[norm[key] for key in ("signal", "unit", "mean", "deviation")] for norm in details["norms"]]
    parts: list[str | Table] = [
        "A letter stands for the mean of one segment, oldest first, a is the lowest, and * is any. "
        "A word that is near no pattern is unknown.",
        Table(["class", *names], patterns),
        Table(["signal", "unit", "mean", "deviation"], norms, "What the signals are normalised with"),
    ]
    return [Section("SAX patterns", parts)]
