"""Work shared among threads, and jobs handed out without knowing where they will run."""

import os
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol, TypeVar

from raingrid.progress import track

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8  # more would only wait for the GIL
_M_ARENA_MAX = -8  # from glibc's malloc.h

_threads: ContextVar[int | None] = ContextVar("threads", default=None)


def in_threads(
    function: Callable[[Item], Result], items: Iterable[Item], lead: int | None = None
) -> Iterator[Result]:
    """``map`` on this machine's threads. This is the one place where threads are started.

    To bound memory, it runs at most ``lead`` items ahead of its reader: by default, one a thread.
    """
    count = _threads.get() or min(cores(), _MOST_THREADS)
    # The threads keep to the same count, if they share out work in turn.
    pool = ThreadPoolExecutor(count, initializer=_threads.set, initargs=(count,))
    try:
        for future in ahead((pool.submit(function, item) for item in items), lead or count):
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def run_together(*tasks: Callable[[], object]) -> None:
    """Run tasks of unequal length on threads, and raise the first error."""
    list(in_threads(lambda task: task(), tasks, len(tasks)))


@contextmanager
def use_threads(count: int | None) -> Iterator[None]:
    """Set how many threads ``in_threads`` uses. None is one for each core."""
    before = _threads.set(count)
    try:
        yield
    finally:
        _threads.reset(before)


class JobMap(Protocol):
    """Gives ``function(*job)`` for each job, in order. ``what`` names the work in the log.

    A build's own, ``Context.map``, uses every core or a cluster, and caches the results. The two
    below serve outside a build, and keep the results in memory.
    """

    def __call__(
        self, function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str, /
    ) -> list[Result]: ...


def in_turn(
    function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
) -> list[Result]:
    jobs = list(jobs)
    return [function(*job) for job in track(jobs, len(jobs), what)]


def on_threads(
    function: Callable[..., Result], jobs: Iterable[tuple[Any, ...]], what: str
) -> list[Result]:
    jobs = list(jobs)
    return list(track(in_threads(lambda job: function(*job), jobs, len(jobs)), len(jobs), what))


def ahead(items: Iterable[Item], count: int) -> Iterator[Item]:
    """The items, each given only once that many more have been made."""
    waiting: deque[Item] = deque()
    for item in items:
        waiting.append(item)
        if len(waiting) > count:
            yield waiting.popleft()
    while waiting:
        yield waiting.popleft()


def share_one_heap() -> None:
    """Let all threads and libraries reuse each other's freed memory, which lowers the peak.

    Otherwise glibc keeps a heap for each thread, and Arrow one of its own. This affects the whole
    process, so only the command line calls it, before Arrow is imported.
    """
    if sys.platform == "linux":
        import ctypes

        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")
        if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
            mallopt(_M_ARENA_MAX, 1)


def cores() -> int:
    """How many this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
