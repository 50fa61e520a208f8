"""Modules that users choose by name, imported only when chosen, so that `--help` stays quick."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from types import ModuleType

from codegen.errors import InputError


def load_plugin(modules: Mapping[str, str], name: str, what: str) -> ModuleType:
    spelled = name.lower().replace("_", "-")
    if spelled not in modules:
        raise InputError(f"{name}: no such {what}; choose from {', '.join(modules)}")
    return importlib.import_module(modules[spelled])
