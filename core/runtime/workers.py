"""Runs one function over many tiles, on threads, within a memory budget."""

from __future__ import annotations

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, wait
from contextlib import contextmanager
from typing import TypeVar

from ..settings import Resources
from .blas import one_blas_thread
from .memory import Budget
from .progress import Progress

Item = TypeVar("Item")
Result = TypeVar("Result")

# OpenBLAS overflows the small default stack of a thread on macOS.
STACK_BYTES = 64 << 20
POLL_SECONDS = 0.1
MOST_DEFAULT_THREADS = 8
# In the metadata of a dataclass's field: tasks do not need it, and other machines get None.
STAYS_HERE = "stays here"
_stack_lock = threading.Lock()


class SentOnce:
    """A large argument of many tasks, which goes to other machines once per run, not per stage."""


class Workers:
    """Threads of this process. Results come back in order, so their number changes no result."""

    def __init__(self, resources: Resources | None = None) -> None:
        resources = resources or Resources()
        self.budget = Budget.of(resources.memory)
        self.threads = resources.threads or min(_usable_cores(), MOST_DEFAULT_THREADS)

    def map_tiles(
        self,
        function: Callable[[Item], Result],
        items: Sequence[Item],
        progress: Progress,
        task_bytes: int = 0,
    ) -> Iterator[Result]:
        """Like `map`, for work that may run on other machines.

        ``function`` is a module-level function of the engine, or a ``functools.partial`` of one.
        It reads its own pixels. Its arguments and results are plain values, arrays, tuples, lists
        and dataclasses of them.
        """
        return self.map(function, items, progress, task_bytes)

    def map(
        self,
        function: Callable[[Item], Result],
        items: Iterable[Item],
        progress: Progress,
        task_bytes: int = 0,
        total: int | None = None,
    ) -> Iterator[Result]:
        """``function(item)`` for each item, as many at once as fit with ``task_bytes`` each.

        Give ``total`` where ``items`` is a generator; it is then consumed only as threads free up.
        """
        if total is None:
            items = list(items)
            total = len(items)
        threads = min(self.threads, self.budget.tasks(task_bytes))
        pending: deque[Future[Result]] = deque()
        with one_blas_thread(), ThreadPoolExecutor(threads) as pool:
            try:
                done = 0
                for item in items:
                    with large_stacks():
                        pending.append(pool.submit(function, item))
                    if len(pending) > threads:
                        done += 1
                        yield _awaited(pending.popleft(), progress, done / total)
                while pending:
                    done += 1
                    yield _awaited(pending.popleft(), progress, done / total)
            finally:
                for future in pending:
                    future.cancel()


@contextmanager
def large_stacks() -> Iterator[None]:
    """Threads that start inside this block get a stack large enough for OpenBLAS."""
    with _stack_lock:
        previous = threading.stack_size(STACK_BYTES)
        try:
            yield
        finally:
            threading.stack_size(previous)


def _awaited(future: Future[Result], progress: Progress, fraction: float) -> Result:
    while not wait([future], POLL_SECONDS).done:
        progress.check()
    progress.step(fraction)
    return future.result()


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
