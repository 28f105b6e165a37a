"""Where jobs run: in this process, in worker processes, or on a dask.distributed cluster."""

import logging
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, TypeVar

from raingrid.engine.logs import muted
from raingrid.errors import InputError
from raingrid.parallel import ahead, cores, in_threads, use_threads
from raingrid.storage.digests import code_versions

log = logging.getLogger(__name__)

Item = TypeVar("Item")
Result = TypeVar("Result")

# The least data that repays starting workers: by forking, and afresh with their own imports.
_WORTH_FORKING_BYTES, _WORTH_STARTING_BYTES = 2**25, 2**27
_MOST_DEATHS = 3  # with no item finished in between
_CONNECT_S = 10
_PATIENCE_S = 60  # for a scheduler's reply, or for its first worker
# Finished chunks wait in this process to be written, so this bounds its memory.
_MOST_CHUNKS_IN_FLIGHT = 64


@dataclass
class _Choice:
    cluster: "_Cluster | None" = None
    workers: int | None = None


_chosen = _Choice()


@contextmanager
def use_scheduler(address: str | None, workers: int | None = None) -> Iterator[None]:
    """Work on the cluster at ``address``, or else on ``workers`` of this machine's cores."""
    before = _chosen.cluster, _chosen.workers
    cluster = _Cluster(address) if address else None
    _chosen.cluster, _chosen.workers = cluster, workers
    try:
        with use_threads(workers):
            yield
    finally:
        _chosen.cluster, _chosen.workers = before
        if cluster:
            cluster.client.close()


def worker_count() -> int:
    if _chosen.cluster:
        return max(_chosen.cluster.threads(), 1)
    return _chosen.workers or cores()


def check_workers(paths: Sequence[Path]) -> None:
    """Refuse a cluster whose workers run other code than this, or cannot see these files."""
    if _chosen.cluster:
        _chosen.cluster.check(paths)


def map_chunks(function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """``map`` on the cluster or on threads, for array work with large results."""
    if _chosen.cluster is None:
        return in_threads(function, items)
    return _chosen.cluster.map(function, items, min(2 * worker_count(), _MOST_CHUNKS_IN_FLIGHT))


def map_batches(
    function: Callable[[Item], Result], items: Sequence[Item], size_bytes: int
) -> Iterator[Result]:
    """``map`` on the cluster or on processes, for work that holds the GIL and returns little."""
    if _chosen.cluster is None:
        return on_processes(function, items, size_bytes, worker_count())
    return _chosen.cluster.map(function, items, 4 * worker_count())


def on_processes(
    function: Callable[[Item], Result], items: Sequence[Item], size_bytes: int, workers: int
) -> Iterator[Result]:
    """``map`` on worker processes, or in this one if the work is small. Its log is not shown."""
    import multiprocessing

    if len(items) > 1:
        reuse_memory()
    quietly = partial(_quietly, function)
    workers = min(workers, len(items))
    is_small = size_bytes < (_WORTH_FORKING_BYTES if _can_fork() else _WORTH_STARTING_BYTES)
    if workers < 2 or is_small or multiprocessing.current_process().daemon:
        yield from map(quietly, items)
        return
    finished = deaths = 0
    while finished < len(items):
        pool = _pool(workers)
        try:
            for result in pool.map(quietly, items[finished:]):
                finished, deaths = finished + 1, 0
                yield result
        except BrokenExecutor:
            deaths += 1
            if deaths == _MOST_DEATHS:
                raise MemoryError("worker processes keep being killed") from None
            workers = (workers + 1) // 2  # the likeliest cause is a lack of memory
            log.info("  a worker process was killed; doing its work again, on %d", workers)
        finally:
            pool.shutdown()


def _quietly(function: Callable[[Item], Result], item: Item) -> Result:
    with muted():
        return function(item)


def _can_fork() -> bool:
    """A fork starts at once, but inherits any lock that another thread holds."""
    return sys.platform == "linux" and threading.active_count() == 1


def _pool(workers: int) -> Executor:
    """Neither kind imports the user's script, which therefore needs no ``__main__`` guard."""
    if _can_fork():
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        from raingrid.compiled import start_numba

        start_numba()
        return ProcessPoolExecutor(workers, get_context("fork"), _start_worker, (os.getpid(),))
    import loky

    return loky.ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(os.getpid(),))


def _start_worker(build_pid: int) -> None:
    """A worker must not outlive a build that is killed, as it may hold the build's lock."""

    def end_with_parent() -> None:
        while os.name == "nt" or os.getppid() == build_pid:  # Windows keeps the dead one's id
            time.sleep(0.05)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)  # Ctrl-C ends it without a traceback
    threading.Thread(target=end_with_parent, daemon=True).start()
    reuse_memory()


@cache
def reuse_memory() -> None:
    """Make the allocator keep freed arrays' memory, as fresh pages from the system are slow.

    glibc keeps freed blocks for reuse up to the size of the largest that it has yet freed, if that
    is under 32 MiB: see M_MMAP_THRESHOLD in mallopt(3).
    """
    bytes(31 * 2**20)


class _Cluster:
    """A connection to a dask scheduler, which tells its failures apart for the user."""

    def __init__(self, address: str) -> None:
        from distributed import Client

        self._address = address
        try:
            self.client: Client = Client(address, timeout=_CONNECT_S, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"no dask scheduler answers at {address} ({error}); "
                "start one with `dask scheduler`, or leave out --scheduler"
            ) from None

    def threads(self) -> int:
        with self._watching_scheduler():
            reply = self.client.sync(self.client.scheduler.ncores, callback_timeout=_PATIENCE_S)
        return sum(reply.values())

    def check(self, paths: Sequence[Path]) -> None:
        self._wait_for_workers()
        names = [str(path) for path in paths]

        # Nested, so that it is sent whole and runs whichever raingrid is installed, or none.
        def inspect_worker() -> tuple[dict[str, str], list[str]]:
            try:
                from raingrid.storage.digests import code_versions as own_versions
            except ImportError:
                return {"raingrid": "an older one or none"}, []
            return own_versions(), [name for name in names if not Path(name).exists()]

        with self._watching_scheduler():
            replies = self.client.run(inspect_worker, on_error="ignore")
        for worker, (versions, unseen) in replies.items():
            _require_same_code(f"worker {worker}", versions, code_versions())
            if unseen:
                raise InputError(
                    f"worker {worker} cannot see this; workers must share the inputs and the "
                    "build directory, under the same paths",
                    unseen[0],
                )

    def map(
        self, function: Callable[[Item], Result], items: Iterable[Item], in_flight: int
    ) -> Iterator[Result]:
        import cloudpickle

        def submit(item: Item) -> Any:
            # Sent as bytes, or the scheduler too would unpack the task and import its libraries.
            task = cloudpickle.dumps(partial(function, item))
            with self._watching_scheduler():
                return self.client.submit(_run_task, task, code_versions(), pure=False)

        return map(self._result, ahead(map(submit, items), in_flight))

    def _result(self, future: Any) -> Any:
        """Wait for a task. The scheduler reruns what a lost worker had, if any worker is left."""
        from distributed import KilledWorker
        from distributed.client import FutureCancelledError

        while True:
            try:
                return future.result(timeout=1)
            except KilledWorker as error:
                raise InputError(
                    "workers keep dying on one task; give them more memory, or lower "
                    f"compute.chunk_cells ({error})"
                ) from None
            except FutureCancelledError:
                raise self._lost() from None
            except Exception as error:
                if future.status == "error":  # the task's own
                    raise
                if not isinstance(error, TimeoutError):
                    raise self._lost() from error
                self._wait_for_workers()

    def _wait_for_workers(self) -> None:
        deadline = time.monotonic() + _PATIENCE_S
        while not self.threads():
            if time.monotonic() > deadline:
                raise InputError(
                    f"the dask scheduler has had no workers for {_PATIENCE_S} s; "
                    f"start some with `dask worker {self._address}`"
                )
            time.sleep(0.1)

    @contextmanager
    def _watching_scheduler(self) -> Iterator[None]:
        if self.client.status != "running":
            raise self._lost()
        try:
            yield
        except Exception as error:
            if isinstance(error, OSError) or self.client.status != "running":
                raise self._lost() from error
            raise

    def _lost(self) -> InputError:
        return InputError(
            f"the dask scheduler at {self._address} has stopped, or cannot be reached. Start it "
            "and build again: finished work is kept"
        )


def _run_task(task: bytes, wanted_versions: dict[str, str]) -> Any:
    """Runs on a cluster's worker, which may have joined since the workers were checked."""
    _require_same_code("a worker", code_versions(), wanted_versions)
    reuse_memory()
    return pickle.loads(task)()


def _require_same_code(worker: str, versions: dict[str, str], wanted: dict[str, str]) -> None:
    for name, version in wanted.items():
        if versions.get(name) != version:
            raise InputError(
                f"{worker} needs {name} {version}, but has {versions.get(name, 'none')}; install "
                "the same code there, and restart the worker"
            )
