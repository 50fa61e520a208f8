"""Public sets. Each module has `CREDIT` (authors and terms) and `read(archive)`, which yields recordings."""

from __future__ import annotations

import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from codegen.errors import InputError
from hartrain._support.plugins import load_plugin

if TYPE_CHECKING:
    from hartrain.data.recording import Recording

# The module `weda_fall` is the set `weda-fall`. Modules that start with an underscore are helpers.
_IMPORTERS = {
    module.name.replace("_", "-"): f"{__name__}.{module.name}"
    for module in pkgutil.iter_modules(__path__)
    if not module.name.startswith("_")
}


def set_names() -> list[str]:
    return list(_IMPORTERS)


def credit(name: str) -> str:
    return str(load_plugin(_IMPORTERS, name, "data set").CREDIT)


def read_set(name: str, source: Path | str) -> Iterator[Recording]:
    """The recordings of a public set, from its zip or its unpacked folder."""
    from hartrain.data.io.archive import Archive

    importer = load_plugin(_IMPORTERS, name, "data set")
    found = False
    with Archive(source) as archive:
        for recording in importer.read(archive):
            found = True
            yield recording
    if not found:
        raise InputError(f"{source}: holds no recording in the published layout of {name}")
