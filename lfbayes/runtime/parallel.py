"""Compiled programs release Python's lock, so threads keep every core busy with no JAX setting."""

import os
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import cache

from lfbayes.runtime.executors import cores
from lfbayes.runtime.precision import in_float64

WORKER = "lfbayes"


def free_threads() -> int:
    """How many threads `on_all_cores` would use from here. A worker starts no more."""
    return 1 if threading.current_thread().name.startswith(WORKER) else min(cores(), 16)


def on_all_cores[T, R](function: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """``function`` of each item, in float64 and in order."""
    items, function, context = list(items), in_float64(function), copy_context()
    if len(items) < 2 or free_threads() == 1:
        return [function(item) for item in items]
    return list(_threads(os.getpid()).map(lambda item: context.copy().run(function, item), items))


@cache
def _threads(process: int) -> ThreadPoolExecutor:
    return ThreadPoolExecutor(free_threads(), thread_name_prefix=WORKER)
