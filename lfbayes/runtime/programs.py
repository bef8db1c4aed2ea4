"""A pure function of one job, compiled for the hardware: alone, or as a batch over devices."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import cache, lru_cache
from types import SimpleNamespace
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.extend.core import jaxprs_in_params
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from lfbayes.runtime.hardware import Hardware

type Job = tuple[Any, ...]  # a function's arguments: pytrees of NumPy arrays

WIDTHS = (16, 128, 1024)  # jobs for one GPU in one call; few sizes mean few compilations
# NumPyro keeps its handlers in one list for all threads, so only one may run a model at a time.
TRACING = threading.RLock()
# Our arrays are tiny and every core has its own job, so XLA's threads only get in the way.
CPU_OPTIONS = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
}


class Program(NamedTuple):
    """``function(*static, *job)`` on some hardware. Equal programs share their compiled code."""

    function: Callable[..., Any]
    static: tuple[Any, ...]
    hardware: Hardware

    def trace(self, *job: Any) -> Any:
        """The function itself, for JAX to transform."""
        with TRACING:
            return self.function(*self.static, *job)

    def alone(self, job: Job) -> Any:
        """The result of one job."""
        gate = _gate(self, shapes(job))
        with gate.lock:  # the first thread compiles; the others would only do it again
            if not gate.compiled:
                result, gate.compiled = self._call(compiled(self, False), job), True
                return result
        return self._call(compiled(self, False), job)

    def stacked(self, jobs: Sequence[Job]) -> list[Any]:
        """The results of jobs of one shape, in as few calls as the memory budget allows."""
        devices, results = len(self.hardware.devices), []
        size = devices * self.width(jobs[0], math.ceil(len(jobs) / devices))
        for start in range(0, len(jobs), size):
            part = list(jobs[start : start + size])
            batch = jax.tree.map(
                lambda *each: np.stack(each), *part, *part[-1:] * (size - len(part))
            )
            leaves, structure = jax.tree.flatten(self._call(compiled(self, True), batch))
            results += [
                jax.tree.unflatten(structure, [x[i] for x in leaves]) for i in range(len(part))
            ]
        return results

    def width(self, job: Job, waiting: int) -> int:
        """How many jobs each device takes in one call."""
        if not self.hardware.vectorised:
            return 1
        room = max(int(self.hardware.budget // _footprint(self, shapes(job))), 1)
        wanted = next((width for width in WIDTHS if width >= waiting), WIDTHS[-1])
        return min(wanted, 2 ** (room.bit_length() - 1))

    def _call(self, code: Any, job: Job) -> Any:
        with (
            jax.enable_x64(self.hardware.precision == "float64"),
            jax.default_matmul_precision("highest"),  # a GPU would round to 10 bits
            jax.default_device(self.hardware.devices[0]),
            jax.core.eval_context(),
        ):
            return jax.tree.map(_widened, code(*job))


def shapes(job: Job) -> tuple[Any, ...]:
    """What jobs must have in common to be stacked."""
    leaves, structure = jax.tree.flatten(job)
    return structure, tuple((leaf.shape, leaf.dtype) for leaf in map(np.asarray, leaves))


@lru_cache(256)
def compiled(program: Program, stacked: bool) -> Any:
    """The jitted program, for one job or for jobs along a leading axis shared among devices."""
    options = _cpu_options() if program.hardware.device == "cpu" else {}

    def one(*job: Any) -> Any:
        return program.trace(*job)

    def many(*jobs: Any) -> Any:
        if program.hardware.vectorised:
            return jax.vmap(one)(*jobs)
        return jax.lax.map(lambda job: one(*job), jobs)

    one.__name__ = many.__name__ = program.function.__name__  # for profiles and JAX's logs
    if not stacked:
        return jax.jit(one, compiler_options=options)
    mesh, axis = Mesh(program.hardware.devices, ("jobs",)), PartitionSpec("jobs")
    shared = jax.shard_map(many, mesh=mesh, in_specs=axis, out_specs=axis, check_vma=False)
    return jax.jit(shared, in_shardings=NamedSharding(mesh, axis), compiler_options=options)


@lru_cache(1024)
def _gate(program: Program, form: tuple[Any, ...]) -> SimpleNamespace:
    return SimpleNamespace(lock=threading.Lock(), compiled=False)


@cache
def _cpu_options() -> dict[str, Any]:
    """The options, unless this release of XLA has dropped one."""
    try:
        with jax.default_device("cpu"):
            jax.jit(lambda: 0, compiler_options=CPU_OPTIONS).lower().compile()
    except (RuntimeError, ValueError):
        return {}
    return CPU_OPTIONS


@lru_cache(256)
def _footprint(program: Program, form: tuple[Any, ...]) -> int:
    """The bytes of one job if no array's memory were ever reused: a generous estimate."""

    def total(jaxpr: Any) -> int:
        arrays = [*jaxpr.invars, *(out for step in jaxpr.eqns for out in step.outvars)]
        inner = (part for step in jaxpr.eqns for part in jaxprs_in_params(step.params))
        return sum(math.prod(getattr(a.aval, "shape", ())) for a in arrays) + sum(map(total, inner))

    job = form[0].unflatten([np.zeros(*leaf) for leaf in form[1]])
    wide = program.hardware.precision == "float64"
    with jax.enable_x64(wide):
        return (8 if wide else 4) * total(jax.make_jaxpr(program.trace)(*job).jaxpr)


def _widened(leaf: Any) -> Any:
    array = np.asarray(leaf)
    return array.astype(float) if array.dtype == np.float32 else array
