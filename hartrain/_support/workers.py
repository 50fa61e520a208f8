"""Independent jobs on this machine's cores or on a Dask cluster, with the same results either way."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import joblib

from codegen.errors import InputError

T = TypeVar("T")

# Made in the parent, sent to a worker, and entered around each job there.
Restore = Callable[[], AbstractContextManager[Any]]

_PATIENCE_S = 10

_cluster: ContextVar[Any] = ContextVar("cluster", default=None)
_inherited: list[Callable[[], Restore]] = []


def inherited(capture: Callable[[], Restore]) -> Callable[[], Restore]:
    """Marks a function that captures state of this process which workers need too."""
    _inherited.append(capture)
    return capture


@contextmanager
def scheduler(address: str | None) -> Iterator[None]:
    """Within the block, `each` sends its jobs to this Dask scheduler, if there is one."""
    if address is None:
        yield
        return
    with _connected(address) as client:
        token = _cluster.set(client)
        try:
            yield
        finally:
            _cluster.reset(token)


def each(function: Callable[..., T], calls: Sequence[tuple[Any, ...]], jobs: int) -> Iterator[tuple[int, T]]:
    """The position and the result of each call, as it finishes."""
    client = _cluster.get()
    if not calls or (client is None and min(jobs, len(calls)) == 1):
        return ((index, function(*arguments)) for index, arguments in enumerate(calls))
    backend = "loky" if client is None else "dask"
    with joblib.parallel_config(backend, **({} if client is None else {"client": client})):
        pool = joblib.Parallel(jobs if client is None else -1, batch_size=1, return_as="generator_unordered")
    state = [capture() for capture in _inherited]
    results: Iterator[tuple[int, T]] = pool(
        joblib.delayed(_in_worker)(state, index, function, arguments) for index, arguments in enumerate(calls)
    )
    return results


def _in_worker(
    state: Sequence[Restore], index: int, function: Callable[..., T], arguments: tuple[Any, ...]
) -> tuple[int, T]:
    with ExitStack() as stack:
        for restore in state:
            stack.enter_context(restore())
        return index, function(*arguments)


def _connected(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask: install hartrain with the extra "dask"') from None
    try:
        client = Client(address, timeout=_PATIENCE_S)
    except (OSError, ValueError) as error:
        raise InputError(f"--scheduler {address}: no Dask scheduler answers there: {error}") from None
    deadline = time.monotonic() + _PATIENCE_S
    while not client.nthreads():
        if time.monotonic() > deadline:
            client.close()
            raise InputError(f"--scheduler {address}: the cluster has no workers")
        time.sleep(0.1)
    return client
