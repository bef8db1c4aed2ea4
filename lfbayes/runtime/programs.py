"""A pure function of one job, compiled for the hardware: singly, or as a batch over devices."""

import math
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache
from typing import NamedTuple

import jax
import numpy as np
from jax.extend.core import Jaxpr, jaxprs_in_params
from jax.sharding import Mesh, NamedSharding, PartitionSpec
from jax.tree_util import PyTreeDef

from lfbayes.arguments import argument
from lfbayes.arrays import AnyArray, PyTree
from lfbayes.errors import InputError
from lfbayes.runtime.hardware import Hardware

type Kernel = Callable[..., PyTree]  # a pure function that JAX can compile
type Job = tuple[PyTree, ...]  # a kernel's arguments, with NumPy arrays as leaves
type CompilerOptions = dict[str, str | bool | int]

BATCH_SIZES = (16, 128, 1024)  # jobs for one GPU in one call; few sizes mean few compilations
# NumPyro keeps its handlers in one list for all threads, so only one may run a model at a time.
TRACING = threading.RLock()
# Our arrays are tiny and every core has its own job, so XLA's threads only get in the way.
CPU_OPTIONS: CompilerOptions = {
    "xla_cpu_multi_thread_eigen": False,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
    "xla_cpu_scheduler_type": "CPU_SCHEDULER_TYPE_MEMORY_OPTIMIZED",
    "xla_cpu_experimental_ynn_fusion_type": "",
    "xla_cpu_prefer_vector_width": 512,
}


class Program(NamedTuple):
    """``function(*static, *job)`` on some hardware. Equal programs share their compiled code."""

    function: Kernel
    static: tuple[Hashable, ...]
    hardware: Hardware

    def trace(self, *job: PyTree) -> PyTree:
        """The function itself, for JAX to transform."""
        with TRACING:
            return self.function(*self.static, *job)

    def run_one(self, job: Job) -> PyTree:
        """The result of one job."""
        compilation = _compilation(self, shapes(job))
        with compilation.lock:  # the first thread compiles; the others would only do it again
            if not compilation.done:
                result = self._call(compiled(self, stacked=False), job)
                compilation.done = True
                return result
        return self._call(compiled(self, stacked=False), job)

    def compile_one(self, job: Job) -> None:
        """Compile for `run_one`, which waits for this if it comes meanwhile."""
        compilation = _compilation(self, shapes(job))
        with compilation.lock, self._settings():
            if not compilation.done:
                compiled(self, stacked=False).lower(*job).compile()
                compilation.done = True

    def run_stacked(self, jobs: Sequence[Job]) -> list[PyTree]:
        """The results of jobs of one shape, in as few calls as the memory allows."""
        devices = len(self.hardware.devices)
        size = devices * self.jobs_per_device(jobs[0], math.ceil(len(jobs) / devices))
        results: list[PyTree] = []
        while part := jobs[len(results) : len(results) + size]:
            try:
                results += self._run_batch(part, size)
            except jax.errors.JaxRuntimeError as error:
                if "RESOURCE_EXHAUSTED" not in str(error):
                    raise
                if size == devices:
                    raise InputError(
                        f"the {self.hardware.device.upper()} has too little free memory for even "
                        "one job. Stop other programs that use it, or use "
                        f"{argument('precision', 'float32')}."
                    ) from None
                size //= 2
        return results

    def jobs_per_device(self, job: Job, waiting: int) -> int:
        """How many jobs like ``job`` each device takes in one call, if so many are ``waiting``."""
        fitting = max(int(self.hardware.budget // _bytes_per_job(self, shapes(job))), 1)
        power_of_two = 2 ** (fitting.bit_length() - 1)  # the largest that fits
        wanted = next((size for size in BATCH_SIZES if size >= waiting), max(BATCH_SIZES))
        return min(wanted, power_of_two)

    def _run_batch(self, jobs: Sequence[Job], size: int) -> list[PyTree]:
        padding = [jobs[-1]] * (size - len(jobs))
        batch = jax.tree.map(lambda *each: np.stack(each), *jobs, *padding)
        leaves, structure = jax.tree.flatten(self._call(compiled(self, stacked=True), batch))
        return [
            jax.tree.unflatten(structure, [leaf[i] for leaf in leaves]) for i in range(len(jobs))
        ]

    def _call(self, code: Kernel, job: Job) -> PyTree:
        with self._settings():
            return jax.tree.map(_as_float64, code(*job))

    @contextmanager
    def _settings(self) -> Iterator[None]:
        with (
            jax.enable_x64(self.hardware.precision == "float64"),
            jax.default_matmul_precision("highest"),  # a GPU would round to 10 bits
            jax.default_device(self.hardware.devices[0]),
            jax.core.eval_context(),
        ):
            yield


class JobShape(NamedTuple):
    """What jobs must have in common to be stacked, or to share compiled code."""

    structure: PyTreeDef
    leaves: tuple[tuple[tuple[int, ...], np.dtype], ...]  # the shape and dtype of each


def shapes(job: Job) -> JobShape:
    """A job without its values."""
    leaves, structure = jax.tree.flatten(job)
    return JobShape(structure, tuple((leaf.shape, leaf.dtype) for leaf in map(np.asarray, leaves)))


@lru_cache(256)
def compiled(program: Program, *, stacked: bool) -> jax.stages.Wrapped:
    """The jitted program, for one job or for jobs along a leading axis shared among devices."""
    options = _cpu_options() if program.hardware.device == "cpu" else {}

    def one(*job: PyTree) -> PyTree:
        return program.trace(*job)

    def many(*jobs: PyTree) -> PyTree:
        return jax.vmap(one)(*jobs)

    one.__name__ = many.__name__ = program.function.__name__  # for profiles and JAX's logs
    if not stacked:
        return jax.jit(one, compiler_options=options)
    mesh = Mesh(program.hardware.devices, ("jobs",))
    axis = PartitionSpec("jobs")
    sharded = jax.shard_map(many, mesh=mesh, in_specs=axis, out_specs=axis, check_vma=False)
    return jax.jit(sharded, in_shardings=NamedSharding(mesh, axis), compiler_options=options)


class _Compilation:
    """Whether a program has been compiled for one shape of job."""

    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.done = False


@lru_cache(1024)
def _compilation(program: Program, job_shape: JobShape) -> _Compilation:
    return _Compilation()


@cache
def _cpu_options() -> CompilerOptions:
    """The options, unless this release of XLA has dropped one."""
    try:
        with jax.default_device("cpu"):
            jax.jit(lambda: 0, compiler_options=CPU_OPTIONS).lower().compile()
    except (RuntimeError, ValueError):
        return {}
    return CPU_OPTIONS


@lru_cache(256)
def _bytes_per_job(program: Program, job_shape: JobShape) -> int:
    """The bytes of one job if no array's memory were ever reused: a generous estimate."""
    job = job_shape.structure.unflatten(
        [np.zeros(shape, dtype) for shape, dtype in job_shape.leaves]
    )
    precision = program.hardware.precision
    with jax.enable_x64(precision == "float64"):
        jaxpr = jax.make_jaxpr(program.trace)(*job).jaxpr
    return np.dtype(precision).itemsize * _count_elements(jaxpr)


def _count_elements(jaxpr: Jaxpr) -> int:
    """The elements of all a program's arrays, those inside its loops and branches included."""
    arrays = [*jaxpr.invars, *(output for step in jaxpr.eqns for output in step.outvars)]
    own = sum(math.prod(getattr(array.aval, "shape", ())) for array in arrays)
    nested = (part for step in jaxpr.eqns for part in jaxprs_in_params(step.params))
    return own + sum(map(_count_elements, nested))


def _as_float64(leaf: jax.Array) -> AnyArray:
    """A NumPy array, in float64 unless it holds integers or booleans."""
    array = np.asarray(leaf)
    return array.astype(float) if array.dtype == np.float32 else array
