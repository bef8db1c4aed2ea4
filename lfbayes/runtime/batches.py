"""The one way to the device: many jobs of one function, from one task or from many.

Curves, starts, chains and resamples are lists of jobs. Stocks are tasks: each runs the plain code
of a single fit, and on a GPU their jobs are gathered into common batches.
"""

import math
import threading
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextvars import ContextVar, copy_context
from itertools import batched, islice
from typing import NamedTuple

import jax
import jax.numpy as jnp

from lfbayes.arrays import AnyArray, PyTree
from lfbayes.runtime.hardware import HARDWARE
from lfbayes.runtime.padding import Chunks
from lfbayes.runtime.parallel import free_threads, on_all_cores
from lfbayes.runtime.programs import Job, Kernel, Program, shapes

ROWS = 32  # rows in one job; a fixed size compiles once
VECTORISED_ROWS = 16  # fewer, since a GPU computes the padding too
LEAST_SHARED_OUT = 100_000  # rows times their data; less takes no longer than handing it over
TASKS = 128  # tasks that run in lockstep; each is a thread, and holds its stock's draws


def run(function: Kernel, jobs: Sequence[Job], *static: Hashable) -> list[PyTree]:
    """``function(*static, *job)`` for each job, compiled, as NumPy trees in float64."""
    program = Program(function, static, HARDWARE.get())
    group = _TASK_GROUP.get()
    if group is not None and group.cancelled:
        raise CancelledError
    if not program.hardware.vectorised:
        return on_all_cores(program.run_one, jobs, settle=True)
    calls = [_Call(program, job) for job in jobs]
    if group is None:
        return _run_batched(calls)
    return group.submit_and_wait(calls)


def rowwise(function: Kernel, shared: PyTree, rows: AnyArray, *static: Hashable) -> PyTree:
    """``function(*static, shared, row)`` for every row, stacked."""
    return rowwise_each(function, [(shared, rows)], *static)[0]


def rowwise_each(
    function: Kernel, tables: Sequence[tuple[PyTree, AnyArray]], *static: Hashable
) -> list[PyTree]:
    """The result of `rowwise` for each of several pairs of shared arguments and rows."""
    vectorised = HARDWARE.get().vectorised
    total = sum(len(rows) for _, rows in tables)
    size = fill = ROWS
    if vectorised:
        size = fill = 1 if total == len(tables) else VECTORISED_ROWS
    elif len(tables) != 1 or total * _elements(tables[0]) >= LEAST_SHARED_OUT:
        fill = min(math.ceil(total / free_threads()), ROWS)  # so that every core gets a block
    cuts = [Chunks(len(rows), size, fill) for _, rows in tables]
    jobs = [
        (shared, rows.take(indices, axis=0), length)
        for (shared, rows), blocks in zip(tables, cuts, strict=True)
        for indices, length in zip(blocks.indices, blocks.lengths, strict=True)
    ]
    results = iter(run(_rows, jobs, function, static, vectorised))
    return [blocks.join(islice(results, len(blocks.lengths))) for blocks in cuts]


def _elements(tree: PyTree) -> int:
    return sum(getattr(leaf, "size", 1) for leaf in jax.tree.leaves(tree))


def map_tasks[T, R](task: Callable[[T], R], items: Iterable[T]) -> list[R]:
    """``task`` of each item, in order: on all cores, or in lockstep so that they share batches."""
    items = list(items)
    if _TASK_GROUP.get() is not None:
        return [task(item) for item in items]
    group = _TaskGroup()
    token = _TASK_GROUP.set(group)
    try:
        if not HARDWARE.get().vectorised:
            return on_all_cores(task, items)
        results = []
        for part in batched(items, TASKS):
            results += group.map_in_lockstep(task, part)
        return results
    finally:
        group.cancelled = True  # after an error or Ctrl-C, the others stop at their next job
        _TASK_GROUP.reset(token)


class _Call(NamedTuple):
    """A job, and the program that it is for."""

    program: Program
    job: Job


class _Request(NamedTuple):
    """The calls that one thread is waiting for, and where their results go."""

    calls: list[_Call]
    future: Future[list[PyTree]]


class _TaskGroup:
    """Threads that meet at a barrier. The last one to arrive runs the calls of them all."""

    def __init__(self) -> None:
        self.cancelled = False
        self._running = 0  # threads that have neither finished nor reached the barrier
        self._waiting: list[_Request] = []
        self._lock = threading.Lock()

    def map_in_lockstep[T, R](self, task: Callable[[T], R], items: Sequence[T]) -> list[R]:
        """``task`` of each item, each in a thread of its own."""

        def run_task(item: T) -> R:
            try:
                return task(item)
            finally:
                self._arrive_at_barrier()

        self._running = len(items)
        pool = ThreadPoolExecutor(len(items))
        futures = [pool.submit(copy_context().run, run_task, item) for item in items]
        pool.shutdown(wait=False)
        return [future.result() for future in futures]

    def submit_and_wait(self, calls: list[_Call]) -> list[PyTree]:
        """The results of one thread's calls, once every other thread waits or has finished."""
        request = _Request(calls, Future())
        with self._lock:
            self._waiting.append(request)
        self._arrive_at_barrier()
        return request.future.result()

    def _arrive_at_barrier(self) -> None:
        with self._lock:
            self._running -= 1
            if self._running:
                return
            requests = self._waiting
            self._waiting = []
            self._running = len(requests)
        _fulfil(requests)


_TASK_GROUP: ContextVar[_TaskGroup | None] = ContextVar("task_group", default=None)


def _fulfil(requests: list[_Request]) -> None:
    """Run all the requests together; if that fails then one by one, so that only the faulty do."""
    try:
        results = iter(_run_batched([call for request in requests for call in request.calls]))
        for request in requests:
            request.future.set_result([next(results) for _ in request.calls])
    except Exception:
        for request in requests:
            try:
                request.future.set_result(_run_batched(request.calls))
            except Exception as error:
                request.future.set_exception(error)


def _run_batched(calls: list[_Call]) -> list[PyTree]:
    """The calls' results in order. Jobs that share a program and a shape are stacked."""
    batches = defaultdict(list)
    for i, call in enumerate(calls):
        batches[call.program, shapes(call.job)].append(i)
    results: dict[int, PyTree] = {}
    for (program, _), indices in batches.items():
        outputs = program.run_stacked([calls[i].job for i in indices])
        results.update(zip(indices, outputs, strict=True))
    return [results[i] for i in range(len(calls))]


def _rows(
    function: Kernel,
    static: tuple[Hashable, ...],
    vectorised: bool,
    shared: PyTree,
    rows: jax.Array,
    count: jax.Array,
) -> PyTree:
    """One block of `rowwise`. Unless it is vectorised, only the first ``count`` rows are run."""
    one = jax.jit(lambda shared, row: function(*static, shared, row))  # traced once, used twice
    if vectorised:
        return jax.vmap(one, (None, 0))(shared, rows)

    def fill(i: jax.Array, results: PyTree) -> PyTree:
        return jax.tree.map(lambda all_, new: all_.at[i].set(new), results, one(shared, rows[i]))

    outputs = jax.eval_shape(one, shared, rows[0])
    empty = jax.tree.map(lambda output: jnp.zeros((ROWS, *output.shape), output.dtype), outputs)
    return jax.lax.fori_loop(0, count, fill, empty)
