"""A user's own features: loading them from a file, and telling their versions apart."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from codegen.errors import InputError
from codegen.files import read_text
from hartrain.features import catalogue


def custom_source() -> str:
    """Text that tells one version of the user's features from the next."""
    return "\n".join(_source_of(entry) for table in catalogue.custom_entries() for entry in table.values())


def load_feature_file(path: Path) -> None:
    """Runs a Python file that the user named, whose decorators add to the catalogue."""
    before, text = catalogue.custom_entries(), read_text(path)
    try:
        exec(compile(text, str(path), "exec"), {"__name__": "<features>", "__file__": str(path)})
    except Exception as error:
        raise InputError(catalogue.describe_failure(error, str(path))) from None
    if catalogue.custom_entries() == before:
        raise InputError(f'{path}: defines no feature; mark a function with @hartrain.feature("NAME")')


def _source_of(entry: catalogue.Entry[Any]) -> str:
    try:
        return read_text(Path(entry.file or ""))
    except InputError:  # it was typed in a notebook: only this very function counts as the same
        return repr(entry.build)
