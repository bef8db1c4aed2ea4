"""Compiled programs release Python's lock, so threads keep every core busy with no JAX setting."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import copy_context
from functools import cache

from lfbayes.runtime.executors import cores
from lfbayes.runtime.precision import in_float64

THREAD_PREFIX = "lfbayes"  # how the threads of our own pool are recognised
MAX_THREADS = 16  # the cap on that pool, however many cores there are


def free_threads() -> int:
    """How many threads `on_all_cores` would use from here. A worker starts no more."""
    if threading.current_thread().name.startswith(THREAD_PREFIX):
        return 1
    return min(cores(), MAX_THREADS)


def on_all_cores[T, R](
    function: Callable[[T], R], items: Iterable[T], *, settle: bool = False
) -> list[R]:
    """``function`` of each item, in float64 and in order.

    With ``settle``, an error is raised only once the calls already begun have ended. NumPyro's
    handlers are global, so a model that is still being traced would disturb the caller's next.
    """
    items = list(items)
    function = in_float64(function)
    if len(items) < 2 or free_threads() == 1:
        return [function(item) for item in items]
    context = copy_context()
    pool = _thread_pool(os.getpid())
    futures = [pool.submit(context.copy().run, function, item) for item in items]
    try:
        return [future.result() for future in futures]
    except BaseException as error:
        begun = [future for future in futures if not future.cancel()]
        if settle and isinstance(error, Exception):  # Ctrl-C waits for nothing
            wait(begun)
        raise


@contextmanager
def in_background(task: Callable[[], object]) -> Iterator[None]:
    """Run an optional task beside the block, if a core is free. Its result or error is dropped.

    Such tasks share one thread, so that they leave the block a core. Its end waits for the task,
    which may be tracing a model, unless Ctrl-C has been pressed.
    """
    if free_threads() == 1:
        yield
        return
    future = _side_thread(os.getpid()).submit(copy_context().run, in_float64(task))
    try:
        yield
    except BaseException as error:
        if not future.cancel() and isinstance(error, Exception):
            wait([future])
        raise
    wait([future])


@cache
def _side_thread(process_id: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(1, thread_name_prefix=THREAD_PREFIX)


@cache
def _thread_pool(process_id: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked one inherits no threads."""
    return ThreadPoolExecutor(free_threads(), thread_name_prefix=THREAD_PREFIX)
