"""Where a study's chunks run: here, in local processes, or on any other executor."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

from dosefind.errors import InputError

if TYPE_CHECKING:
    from concurrent.futures import ProcessPoolExecutor

MAX_WORKERS = 64
_POLL_SECONDS = 0.1
Result = TypeVar("Result")


class Cancelled(Exception):
    """The caller asked for the work to stop."""


@dataclass(frozen=True)
class Runner:
    executor: Executor | None = None
    progress: Callable[[float], None] = lambda done: None
    cancelled: Callable[[], bool] = lambda: False
    ahead: int = 2 * MAX_WORKERS
    """Chunks handed out before their results are wanted. Few let others share the executor."""

    def results(self, tasks: Iterable[Callable[[], Result]], count: int) -> Iterator[Result]:
        """In the order of the tasks."""
        results = self._submitted(self.executor, tasks) if self.executor else (t() for t in tasks)
        for done, result in enumerate(results, 1):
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
            for future in waiting:
                future.cancel()

    def _result(self, waiting: deque[Future[Result]]) -> Result:
        while not self.cancelled():
            try:
                waiting[0].exception(_POLL_SECONDS)
            except TimeoutError:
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

    threadpool_limits(1)  # for the libraries that are loaded already
    for library in ("OMP", "OPENBLAS", "MKL"):  # and for those that a task will load
        os.environ[f"{library}_NUM_THREADS"] = "1"
    if hasattr(os, "nice"):
        os.nice(10)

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
    if scheduler:
        with _dask_client(scheduler) as client:
            yield client.get_executor(pure=False)
    elif workers > 1:
        with process_pool(workers) as pool:
            yield pool
    else:
        yield None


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
