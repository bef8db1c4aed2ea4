"""Where tasks run: here, in spawned processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any, NamedTuple

from lfbayes.errors import InputError, require_whole

CONNECTION_SECONDS = 10  # the wait for a Dask scheduler before its address is taken to be wrong


class _Task[T](NamedTuple):
    """A call, and the future that gets its result or its error."""

    call: Callable[[], T]
    future: Future[T]

    def run(self) -> None:
        try:
            self.future.set_result(self.call())
        except Exception as error:
            self.future.set_exception(error)


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit[**P, T](
        self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> Future[T]:
        task = _Task(partial(function, *args, **kwargs), Future())
        task.run()
        return task.future


class Deferred(Executor):
    """Holds its tasks until a result is wanted, then hands them all to ``each(task, items)``."""

    def __init__(self, each: Callable[..., object]) -> None:
        self._each = each
        self._pending: list[_Task[Any]] = []

    def submit[**P, T](
        self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> Future[T]:
        future: Future[T] = _LazyFuture(self._run_pending)
        self._pending.append(_Task(partial(function, *args, **kwargs), future))
        return future

    def _run_pending(self) -> None:
        tasks = self._pending
        self._pending = []
        self._each(_Task.run, tasks)


class _LazyFuture[T](Future[T]):
    """A future whose work is begun by asking for its result."""

    def __init__(self, begin: Callable[[], None]) -> None:
        super().__init__()
        self._begin = begin

    def result(self, timeout: float | None = None) -> T:
        self._begin()
        return super().result(timeout)


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_executor(workers: int, scheduler: str | None = None) -> Iterator[Executor]:
    """A Dask cluster's executor, or so many local processes. One worker means this process."""
    require_whole(1, workers=workers)
    if scheduler is not None:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=CONNECTION_SECONDS, set_as_default=False)
        except ImportError:
            raise InputError(
                "--scheduler needs Dask. Install lfbayes with its [dask] extra."
            ) from None
        except (OSError, ValueError) as error:
            raise InputError(
                f"no Dask scheduler answers at {scheduler}. Check the address."
            ) from error
        with client:
            yield client.get_executor(pure=False)
    elif workers == 1:
        yield InProcess()
    else:
        from concurrent.futures import ProcessPoolExecutor
        from multiprocessing import get_context

        # A process forked after JAX has started can deadlock, so workers are spawned.
        pool = ProcessPoolExecutor(workers, get_context("spawn"))
        try:
            yield pool
        finally:
            pool.shutdown(cancel_futures=True)
