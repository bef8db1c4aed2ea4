"""The one way to the device: many jobs of one function, from one task or from many.

Curves, starts, chains and resamples are lists of jobs. Stocks are tasks: each runs the plain code
of a single fit, and on a GPU their jobs are gathered into common batches.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from numpy.typing import NDArray

from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.parallel import free_threads, on_all_cores
from lfbayes.runtime.programs import Job, Program, shapes

ROWS = 32  # rows in one job; a fixed size compiles once
TASKS = 128  # tasks that go in step; each is a thread, and holds its stock's draws


def run(function: Callable[..., Any], jobs: Sequence[Job], *static: Any) -> list[Any]:
    """``function(*static, *job)`` for each job, compiled, as NumPy trees in float64."""
    program, team = Program(function, static, HARDWARE.get()), _TEAM.get()
    if team is not None and team.abandoned:
        raise CancelledError
    if not program.hardware.batched:
        return on_all_cores(program.alone, jobs)
    orders = [(program, job) for job in jobs]
    return _launch(orders) if team is None else team.bring(orders)


def rowwise(function: Callable[..., Any], shared: Any, rows: NDArray[Any], *static: Any) -> Any:
    """``function(*static, shared, row)`` for every row, stacked."""
    return rowwise_each(function, [(shared, rows)], *static)[0]


def rowwise_each(
    function: Callable[..., Any], tables: Sequence[tuple[Any, NDArray[Any]]], *static: Any
) -> list[Any]:
    """`rowwise` for several pairs of shared arguments and rows."""
    vectorised, total = HARDWARE.get().vectorised, sum(len(rows) for _, rows in tables)
    size = ROWS if vectorised else min(math.ceil(total / free_threads()), ROWS)
    cuts = [[rows[i : i + size] for i in range(0, len(rows), size)] for _, rows in tables]
    jobs = [
        (shared, part.take(np.arange(ROWS), axis=0, mode="clip"), len(part))
        for (shared, _), parts in zip(tables, cuts, strict=True)
        for part in parts
    ]
    results = iter(run(_rows, jobs, function, static, vectorised))

    def joined(parts: list[NDArray[Any]]) -> Any:
        def join(*pieces: NDArray[Any]) -> NDArray[Any]:
            return np.concatenate([piece[:size] for piece in pieces])[: sum(map(len, parts))]

        return jax.tree.map(join, *(next(results) for _ in parts))

    return [joined(parts) for parts in cuts]


def map_tasks[T, R](task: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """``task`` of each item, in order: on all cores, or in step so that they share batches."""
    items, team = list(items), _Team()
    if _TEAM.get() is not None:
        return [task(item) for item in items]
    token = _TEAM.set(team)
    try:
        if not HARDWARE.get().batched:
            return on_all_cores(task, items)
        groups = (items[start : start + TASKS] for start in range(0, len(items), TASKS))
        return [result for group in groups for result in team.work(task, group)]
    finally:
        team.abandoned = True  # after an error or Ctrl-C, the others stop at their next job
        _TEAM.reset(token)


class _Team:
    """Threads that bring jobs. The last one to stop and wait launches them all."""

    def __init__(self) -> None:
        self.abandoned, self._busy, self._lock = False, 0, threading.Lock()
        self._waiting: list[tuple[list[tuple[Program, Job]], Future[list[Any]]]] = []

    def work[T, R](self, task: Callable[[T], R], items: list[T]) -> list[R]:
        def member(item: T) -> R:
            try:
                return task(item)
            finally:
                self._rest()

        self._busy, pool = len(items), ThreadPoolExecutor(len(items))
        futures = [pool.submit(copy_context().run, member, item) for item in items]
        pool.shutdown(wait=False)
        return [future.result() for future in futures]

    def bring(self, orders: list[tuple[Program, Job]]) -> list[Any]:
        future: Future[list[Any]] = Future()
        with self._lock:
            self._waiting.append((orders, future))
        self._rest()
        return future.result()

    def _rest(self) -> None:
        with self._lock:
            self._busy -= 1
            if self._busy:
                return
            waiting, self._waiting, self._busy = self._waiting, [], len(self._waiting)
        try:
            results = iter(_launch([order for orders, _ in waiting for order in orders]))
            for orders, future in waiting:
                future.set_result([next(results) for _ in orders])
        except Exception:  # only those whose own jobs are at fault must fail
            for orders, future in waiting:
                try:
                    future.set_result(_launch(orders))
                except Exception as error:
                    future.set_exception(error)


_TEAM: ContextVar[_Team | None] = ContextVar("team", default=None)


def _launch(orders: list[tuple[Program, Job]]) -> list[Any]:
    """Stack the jobs that share a program and a shape."""
    kinds = defaultdict(list)
    results: dict[int, Any] = {}
    for i, (program, job) in enumerate(orders):
        kinds[program, shapes(job)].append(i)
    for (program, _), places in kinds.items():
        results |= dict(zip(places, program.stacked([orders[i][1] for i in places]), strict=True))
    return [results[i] for i in range(len(orders))]


def _rows(function: Any, static: Any, vectorised: bool, shared: Any, rows: Any, count: Any) -> Any:
    one = jax.jit(lambda shared, row: function(*static, shared, row))  # traced once, used twice
    if vectorised:
        return jax.vmap(one, (None, 0))(shared, rows)

    def fill(i: jax.Array, results: Any) -> Any:
        return jax.tree.map(lambda all_, new: all_.at[i].set(new), results, one(shared, rows[i]))

    forms = jax.eval_shape(one, shared, rows[0])
    empty = jax.tree.map(lambda form: jnp.zeros((ROWS, *form.shape), form.dtype), forms)
    return jax.lax.fori_loop(0, count, fill, empty)
