"""Where tasks run: here, in spawned processes, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from contextlib import contextmanager
from functools import partial
from typing import Any

from lfbayes.errors import InputError, require_whole


class InProcess(Executor):
    """Runs each task as it is submitted."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        return _settle(Future(), partial(function, *args, **kwargs))


class Deferred(Executor):
    """Holds its tasks until a result is wanted, then hands them all to ``each(task, items)``."""

    def __init__(self, each: Callable[..., Any]) -> None:
        self._each = each
        self._held: list[tuple[Future[Any], Callable[[], Any]]] = []

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        release = self._release

        class Held(Future[Any]):
            def result(self, timeout: float | None = None) -> Any:
                release()
                return super().result(timeout)

        self._held.append((Held(), partial(function, *args, **kwargs)))
        return self._held[-1][0]

    def _release(self) -> None:
        held, self._held = self._held, []
        self._each(lambda pair: _settle(*pair), held)


def _settle(future: Future[Any], task: Callable[[], Any]) -> Future[Any]:
    try:
        future.set_result(task())
    except Exception as error:
        future.set_exception(error)
    return future


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def open_executor(workers: int, scheduler: str | None = None) -> Iterator[Executor]:
    """A Dask cluster's executor, or so many local processes. One worker means this process."""
    require_whole(1, workers=workers)
    if scheduler is not None:
        try:
            from distributed import Client

            client = Client(scheduler, timeout=10, set_as_default=False)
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
