"""The catalogue of features, from its registered descriptions."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from docs.generator.markdown import code, prose, table
from hartrain.features.catalogue import features, statistics
from hartrain.features.domains import DOMAINS
from hartrain.features.groups import GROUPS
from hartrain.features.signals import DERIVED

_INTRODUCTION = """\
A feature's name is a named feature, a signal (its latest sample), or `STATISTIC_SIGNAL`, such as
`median_gyro_z`. A name with `_x` also exists with `_y` and `_z`, and one with `_xy` with `_xz` and `_yz`.
`hartrain features` gives units and costs, and [Features](../how-to/features.md) tells how to choose them or
add your own."""
_OTHER_AXES = re.compile(r"_(y|z|xz|yz)$")
_SIGNAL = re.compile(r"_(acc_x|body_x|gravity_x|magnitude)$")


def blocks() -> Iterator[str]:
    yield from ("# Feature catalogue", _INTRODUCTION, "## Statistics", _entries(statistics()))
    yield from ("## Named features", _entries(features()))
    yield from ("## Signals", f"The sensor's channels, and {code(*_families(DERIVED))}.")
    yield "## Groups"
    yield "A group stands for its members wherever features are listed. `hartrain features GROUP` lists them."
    yield table(
        ["Group", "Statistics and features"],
        [
            (code(group), code(*_families(dict.fromkeys(_stem(name) for name in names))))
            for group, names in (GROUPS | DOMAINS).items()
        ],
    )


def _stem(name: str) -> str:
    return _SIGNAL.sub("", re.sub(r"_[yz]$", "_x", name))


def _families(entries: Mapping[str, Any]) -> dict[str, Any]:
    """The first of each family, without the other axes: `band_1` to `band_10` become `band_1..10`."""
    members: dict[str, list[str]] = {}
    for name in entries:
        if not _OTHER_AXES.search(name):
            members.setdefault(re.sub(r"(?<=_)\d+$", "", name), []).append(name)
    return {
        own[0] if len(own) == 1 else f"{own[0]}..{own[-1].removeprefix(stem)}": entries[own[0]]
        for stem, own in members.items()
    }


def _entries(entries: Mapping[str, Any]) -> str:
    built_in = _families({name: entry for name, entry in entries.items() if entry.file is None})
    meanings = {
        name: re.sub(r"\b1\b", "N", each.description) if ".." in name else each.description
        for name, each in built_in.items()
    }
    plain = [name for name, meaning in meanings.items() if name.replace("_", " ") == meaning]
    rows = [(code(name), prose(meaning)) for name, meaning in meanings.items() if name not in plain]
    return f"{code(*plain)}, and:\n\n" * bool(plain) + table(["Name", "Meaning"], rows)
