"""Features by name.

A name is a registered feature (`sma`), a per-sample signal (`gravity_x`), or a statistic of any
signal (`deviation_body_x`). Every module of `hartrain.features.definitions` adds to the catalogue.
"""

from __future__ import annotations

import difflib
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, Generic, TypeVar

from codegen.builder import Signal
from codegen.errors import GraphError, InputError
from hartrain._support.workers import Restore, inherited
from hartrain.features.quantity import OwnSpan, Quantity, finished
from hartrain.features.signals import DERIVED, load_definitions
from hartrain.features.span import Span

FeatureFunction = Callable[[Span], Signal]
StatisticFunction = Callable[[Span, Signal], Signal]
F = TypeVar("F", bound=Callable[..., Any])


@dataclass(frozen=True)
class Entry(Generic[F]):
    description: str
    build: F
    file: str | None = None  # in which a user defined it


_FEATURES: dict[str, Entry[FeatureFunction]] = {}
_STATISTICS: dict[str, Entry[StatisticFunction]] = {}


def feature(name: str, description: str = "") -> Callable[[FeatureFunction], FeatureFunction]:
    """Adds a feature to the catalogue: a function from a `Span` to a signal, made of graph operations."""
    return _registrar(_FEATURES, name, description)


def statistic(name: str, description: str = "") -> Callable[[StatisticFunction], StatisticFunction]:
    """Adds the features `NAME_SIGNAL`, for every signal: a function of a `Span` and that signal."""
    return _registrar(_STATISTICS, name, description)


def _registrar(entries: dict[str, Entry[F]], name: str, description: str) -> Callable[[F], F]:
    if not isinstance(name, str) or not name.isidentifier():
        raise InputError('a feature needs a name of letters, digits and underscores, as in @feature("sway")')

    def register(build: F) -> F:
        file = None
        if not (build.__module__ or "").startswith("hartrain."):
            load_definitions()
            if name in DERIVED or (name in entries and entries[name].file is None):
                raise InputError(f"{name} is built in; give yours another name")
            file = getattr(getattr(build, "__code__", None), "co_filename", name)
        entries[name] = Entry(description or name.replace("_", " "), build, file)
        return build

    return register


def features() -> dict[str, Entry[FeatureFunction]]:
    load_definitions()
    return _FEATURES


def statistics() -> dict[str, Entry[StatisticFunction]]:
    load_definitions()
    return _STATISTICS


def custom_entries() -> list[dict[str, Entry[Any]]]:
    """The features, and then the statistics, that were registered from outside hartrain."""
    tables: list[dict[str, Entry[Any]]] = [_FEATURES, _STATISTICS]
    return [{name: entry for name, entry in table.items() if entry.file} for table in tables]


@inherited
def _for_workers() -> Restore:
    return partial(_registered, *custom_entries())  # joblib sends a script's functions by value


@contextmanager
def _registered(
    custom_features: dict[str, Entry[Any]], custom_statistics: dict[str, Entry[Any]]
) -> Iterator[None]:
    features().update(custom_features)
    statistics().update(custom_statistics)
    yield


def find_feature(name: str, span: Span) -> Entry[FeatureFunction]:
    if name in features():
        return features()[name]
    if name in span.signals:
        return Entry("", lambda span: span.latest(span[name]))
    for prefix in sorted(statistics(), key=len, reverse=True):
        subject = name.removeprefix(f"{prefix}_")
        if subject != name and subject in span.signals:
            return _statistic_of(statistics()[prefix], subject)
    signals = [*DERIVED, "acc_x", "acc_y", "acc_z"]
    known = [*features(), *signals, *(f"{prefix}_{signal}" for prefix in statistics() for signal in signals)]
    close = "".join(f" Did you mean {match}?" for match in difflib.get_close_matches(name, known, n=1))
    raise InputError(
        f"unknown feature {name!r}.{close} `hartrain features` lists them; "
        "a channel of your own needs its [sensor.channels.NAME] table in the recipe"
    )


def build_feature(name: str, span: Span) -> Signal:
    """The feature's nodes. Its value fires on the span's hop."""
    entry = find_feature(name, span)
    with span.signals.builder.stage("features"):
        try:
            value = entry.build(span if entry.file is None else OwnSpan(span))
        except Exception as error:
            if entry.file is not None:
                raise InputError(f"feature {name}: {describe_failure(error, entry.file)}") from error
            if isinstance(error, GraphError):
                raise GraphError(f"feature {name}: {error}") from None
            raise
        if not isinstance(value, Signal) or value.length is not None:
            raise InputError(f"feature {name}: its function must return one signal, not a vector or a number")
        value = finished(value) if isinstance(value, Quantity) else value
        return span.latest(value).named(name, entry.description)


def describe_failure(error: Exception, file: str) -> str:
    """What went wrong in a user's Python file, and on which of its lines."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if isinstance(error, SyntaxError) and not lines:
        return f"{file}: line {error.lineno}: {error.msg}"
    place = f"{file}: line {lines[-1]}" if lines else file
    return f"{place}: {error if isinstance(error, InputError) else f'{type(error).__name__}: {error}'}"


def _statistic_of(entry: Entry[StatisticFunction], subject: str) -> Entry[FeatureFunction]:
    return Entry(
        f"{entry.description} of {subject}", lambda span: entry.build(span, span[subject]), entry.file
    )
