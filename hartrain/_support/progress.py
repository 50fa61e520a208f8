"""Progress bars and notices on standard error. Silent until the command line turns them on."""

from __future__ import annotations

import logging
from collections.abc import Callable, Iterable, Iterator, Sized
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from rich.progress import Progress

T = TypeVar("T")

# What the user should know but need not act on: an inferred unit, a gap, a skipped stage.
log = logging.getLogger("hartrain")

_display: ContextVar[Progress | None] = ContextVar("display", default=None)


@contextmanager
def shown() -> Iterator[None]:
    """Show bars and notices while the block runs."""
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeElapsedColumn

    console = Console(stderr=True, markup=False, highlight=False, emoji=False, soft_wrap=True)

    class Notices(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            prefix = "warning: " if record.levelno >= logging.WARNING else ""
            console.print(prefix + printable(record.getMessage()))

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    bars = Progress(*columns, TimeElapsedColumn(), console=console, transient=True, redirect_stdout=False)
    handler, level, token = Notices(), log.level, _display.set(bars)
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    try:
        yield
    finally:
        _display.reset(token)
        log.removeHandler(handler)
        log.setLevel(level)
        if bars.live.is_started:
            bars.stop()


@contextmanager
def task(description: str, total: float | None = None) -> Iterator[Callable[[float], None]]:
    """Yields a function that advances a bar. Without a terminal, an outermost task prints one line."""
    bars = _display.get()
    if bars is None:
        yield lambda amount: None
        return
    outermost = not bars.tasks
    if outermost and bars.console.is_terminal:
        bars.start()
    elif outermost:
        log.info("%s...", description)
    bar = bars.add_task(printable(description), total=total)
    try:
        yield lambda amount: bars.advance(bar, amount)
    finally:
        bars.remove_task(bar)
        if outermost and bars.live.is_started:
            bars.stop()


def track(items: Iterable[T], description: str, total: float | None = None) -> Iterator[T]:
    with task(description, len(items) if isinstance(items, Sized) else total) as advance:
        for item in items:
            yield item
            advance(1)


def printable(text: str) -> str:
    """A label or a file's name must not be able to send control codes to the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)
