"""Where a study's chunks run: here, in local processes, or on any other executor."""

import gc
import os
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar, cast

from dosefind.errors import InputError
from dosefind.interruption import Cancelled, stop_if_unwanted
from dosefind.simulation.studies.memory import keep_freed_memory

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

MAX_WORKERS = 64
SECONDS_WITHOUT_WORKERS: float = 30
_POLL_SECONDS = 0.1
Result = TypeVar("Result")


@dataclass(frozen=True)
class Runner:
    executor: Executor | None = None
    progress: Callable[[float], None] = lambda done: None
    cancelled: Callable[[], bool] = lambda: False
    ahead: int = 2 * MAX_WORKERS
    """Chunks handed out before their results are wanted. Few let others share the executor."""
    withdraws: bool = True
    """Whether unwanted chunks are cancelled. Not in a shared process pool: should a worker then
    die, Python 3.11 trips on the cancelled chunk, and never tells those who wait for others."""

    def results(self, tasks: Iterable[Callable[[], Result]], count: int) -> Iterator[Result]:
        """In the order of the tasks."""
        results = self._submitted(self.executor, tasks) if self.executor else (t() for t in tasks)
        for done, result in enumerate(results, 1):
            stop_if_unwanted()
            if self.cancelled():
                raise Cancelled
            self.progress(done / count)
            yield result

    def _submitted(
        self, executor: Executor, tasks: Iterable[Callable[[], Result]]
    ) -> Iterator[Result]:
        waiting = deque[Future[Result]]()
        try:
            for task in tasks:
                waiting.append(executor.submit(task))
                if len(waiting) >= self.ahead:
                    yield self._result(waiting)
            while waiting:
                yield self._result(waiting)
        finally:
            for future in waiting if self.withdraws else ():
                future.cancel()

    def _result(self, waiting: deque[Future[Result]]) -> Result:
        while not self.cancelled():
            try:
                waiting[0].exception(_POLL_SECONDS)
            except TimeoutError:
                if isinstance(self.executor, _Cluster):
                    self.executor.check_it_has_workers()
                continue
            return waiting.popleft().result()
        raise Cancelled


def process_pool(workers: int) -> "ProcessPoolExecutor":
    # Slow to import, and most studies run in one process.
    from concurrent.futures import ProcessPoolExecutor
    from multiprocessing import get_context

    return ProcessPoolExecutor(workers, mp_context=get_context("spawn"), initializer=_begin_working)


def _begin_working() -> None:
    """One thread each, behind the server in priority, and gone if the parent is killed."""
    from multiprocessing import parent_process

    from threadpoolctl import threadpool_limits

    gc.set_threshold(100_000)  # or it would search all that is being imported, many times over
    keep_freed_memory()
    threadpool_limits(1)  # for the libraries that are loaded already
    for library in ("OMP", "OPENBLAS", "MKL"):  # and for those that a task will load
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if hasattr(os, "nice"):
        os.nice(19)

    def follow_parent(parent: Any) -> None:
        parent.join()
        os._exit(1)

    threading.Thread(target=follow_parent, args=[parent_process()], daemon=True).start()


@contextmanager
def executor_for(workers: int = 1, scheduler: str | None = None) -> Iterator[Executor | None]:
    """Local processes, or the Dask cluster with this scheduler's address."""
    if isinstance(workers, bool) or workers not in range(1, MAX_WORKERS + 1):
        raise InputError(
            f"workers: must be a whole number from 1 to {MAX_WORKERS} (got {workers})."
        )
    keep_freed_memory()
    if scheduler:
        with _dask_client(scheduler) as client:
            yield _Cluster(client)
    elif workers > 1:
        with process_pool(workers) as pool:
            yield pool
    else:
        yield None


class _Cluster(Executor):
    """A Dask scheduler with no workers takes tasks, and holds them for ever."""

    def __init__(self, client: Any) -> None:
        self._client, self._executor = client, client.get_executor(pure=False)
        self._last_had_workers = time.monotonic()

    def submit(self, fn: Callable[..., Result], /, *args: Any, **kwargs: Any) -> Future[Result]:
        return cast(Future[Result], self._executor.submit(fn, *args, **kwargs))

    def check_it_has_workers(self) -> None:
        waited = time.monotonic() - self._last_had_workers
        if waited > SECONDS_WITHOUT_WORKERS / 10 and self._client.nthreads():
            self._last_had_workers = time.monotonic()
        elif waited > SECONDS_WITHOUT_WORKERS:
            raise InputError(
                f"--scheduler: it has had no worker for {SECONDS_WITHOUT_WORKERS} seconds. Start "
                "some, and run this again."
            )


def _dask_client(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs the "dask" extra: pip install ".[dask]".') from None
    try:
        return Client(scheduler, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler: no Dask scheduler answers at {scheduler}: {error}"
        ) from None
