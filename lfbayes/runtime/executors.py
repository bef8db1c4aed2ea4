"""Where tasks run: here, in spawned processes, or on a Dask cluster."""

import os
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import (
    BrokenExecutor,
    CancelledError,
    Executor,
    Future,
    ProcessPoolExecutor,
    ThreadPoolExecutor,
)
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from multiprocessing import get_context
from multiprocessing.connection import Connection
from pkgutil import resolve_name
from typing import Any, NamedTuple

from lfbayes import __version__
from lfbayes.arguments import argument, command_line, on_command_line
from lfbayes.errors import InputError
from lfbayes.limits import require_count

CONNECTION_SECONDS = 10  # the wait for a Dask scheduler before its address is taken to be wrong
WORKERS_A_CORE = 2  # more would only use up memory

SPAWN = get_context("spawn")  # a process that is forked after JAX has started can deadlock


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


class _Remote(Executor):
    """Has other processes word their messages as this one does."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit[**P, T](
        self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> Future[T]:
        call = partial(function, *args, **kwargs)
        return self._executor.submit(_worded, on_command_line(), call)


class _Wording:
    """A worker's tasks may overlap in threads: the first sets the wording, and the last ends it."""

    lock = threading.Lock()
    tasks = 0
    setting = ExitStack()


def _worded[T](as_flags: bool, call: Callable[[], T]) -> T:
    with _Wording.lock:
        if not _Wording.tasks:
            _Wording.setting.enter_context(command_line(as_flags))
        _Wording.tasks += 1
    try:
        return call()
    finally:
        with _Wording.lock:
            _Wording.tasks -= 1
            if not _Wording.tasks:
                _Wording.setting.close()


def cores() -> int:
    """How many cores this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def open_executor(workers: int, scheduler: str | None = None) -> Iterator[Executor]:
    """A Dask cluster's executor, or so many local processes. One worker means this process."""
    require_count(1, workers=workers)
    if scheduler is not None:
        with _cluster(scheduler) as executor:
            yield _Remote(executor)
    elif workers == 1:
        yield InProcess()
    else:
        with Processes(min(workers, WORKERS_A_CORE * cores())) as executor:
            yield _Remote(executor)


def result_of[T](future: Future[T]) -> T:
    """A task's result, or `InputError` if a cluster has lost it, as when a local worker does."""
    try:
        return future.result()
    except Exception as error:
        if isinstance(error, CancelledError) or type(error).__module__.startswith("distributed."):
            raise InputError(
                f"its worker was lost ({type(error).__name__}), perhaps for want of memory. "
                "Check the cluster, and run it again."
            ) from error
        raise


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    try:
        from distributed import Client

        client = Client(address, timeout=CONNECTION_SECONDS, set_as_default=False)
    except ImportError:
        raise InputError(
            f"{argument('scheduler')} needs Dask. Install lfbayes with its [dask] extra."
        ) from None
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {address}. Check the address.") from error
    with client:
        _require_same_version(client)
        yield client.get_executor(pure=False)


def _require_same_version(client: Any) -> None:
    """The scheduler unpickles each task too, so it needs lfbayes as much as the workers do."""
    name = "lfbayes:__version__"
    try:
        found = {
            client.run_on_scheduler(resolve_name, name),
            *client.run(resolve_name, name).values(),
        }
    except ImportError:
        found = {None}
    if found != {__version__}:
        raise InputError(
            f"the Dask scheduler and every worker need lfbayes {__version__}, and some "
            "lack it. Install it there."
        )


class LostWorkerError(InputError, BrokenExecutor):
    """A worker process ended before its task did."""


class Processes(Executor):
    """So many threads, each of which hands its tasks to a process of its own.

    One shared ``ProcessPoolExecutor`` would fail every waiting task when a worker is lost, and
    Windows allows it only 61 workers. An error in its ``with`` block ends them at once.
    """

    def __init__(self, workers: int) -> None:
        self._threads = ThreadPoolExecutor(workers)
        self._pools: dict[int, ProcessPoolExecutor] = {}  # by thread
        self._lifeline, self._our_end = SPAWN.Pipe(duplex=False)

    def submit[**P, T](
        self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs
    ) -> Future[T]:
        return self._threads.submit(self._run, partial(function, *args, **kwargs))

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Always waits, so that no process outlives this."""
        self._threads.shutdown(cancel_futures=cancel_futures)
        for pool in self._pools.values():
            pool.shutdown()
        self._our_end.close()
        self._lifeline.close()

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is not None:
            self._threads.shutdown(wait=False, cancel_futures=True)
            self._our_end.close()
        self.shutdown()

    def _run[T](self, call: Callable[[], T]) -> T:
        thread = threading.get_ident()
        if thread not in self._pools:
            self._pools[thread] = ProcessPoolExecutor(1, SPAWN, _begin, (self._lifeline,))
        try:
            return self._pools[thread].submit(call).result()
        except BrokenExecutor:
            self._pools.pop(thread).shutdown()
            raise LostWorkerError(
                "its worker was lost, perhaps for want of memory. Run it again, with fewer workers."
            ) from None


def _begin(lifeline: Connection) -> None:
    """Leave Ctrl-C to the parent, and end when it closes the ``lifeline`` or is itself killed."""

    def watch() -> None:
        with suppress(EOFError, OSError):
            lifeline.recv()
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()
