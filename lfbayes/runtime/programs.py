"""A pure function of one job, compiled for the hardware: singly, or as a batch over devices."""

import ctypes
import inspect
import math
import platform
import threading
from collections.abc import Callable, Collection, Hashable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, lru_cache, partial, wraps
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
from lfbayes.runtime.precision import is_traced, unshared
from lfbayes.runtime.traced import Traced, load_or_trace, path_for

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
    "xla_backend_optimization_level": 1,  # higher levels compile for longer, and run no faster
}


class Program(NamedTuple):
    """``function(*static, *job)`` on some hardware. Equal programs share their compiled code."""

    function: Kernel
    static: tuple[Hashable, ...]
    hardware: Hardware

    @property
    def name(self) -> str:
        """That of the kernel, and not of a function that only applies it."""
        kernel = next((one for one in self.static if inspect.isfunction(one)), self.function)
        return getattr(kernel, "__name__", "program")

    def trace(self, *job: PyTree) -> PyTree:
        """The function itself, for JAX to transform."""
        with TRACING:
            return self.function(*self.static, *job)

    def run_one(self, job: Job) -> PyTree:
        """The result of one job."""
        leaves, shape = _flat(job)
        code, tree = _code(self, shape).compiled()
        with jax.enable_x64(self.hardware.precision == "float64"), jax.core.eval_context():
            return tree.unflatten([_as_float64(leaf) for leaf in code(*leaves)])

    def run_stacked(self, jobs: Sequence[Job]) -> list[PyTree]:
        """The results of jobs of one shape, in as few calls as the memory allows."""
        devices = len(self.hardware.devices)
        most = math.inf
        results: list[PyTree] = []
        while waiting := jobs[len(results) :]:
            size = devices * self.jobs_per_device(jobs[0], math.ceil(len(waiting) / devices))
            size = int(min(size, most))
            try:
                results += self._run_batch(waiting[:size], size)
            except jax.errors.JaxRuntimeError as error:
                if "RESOURCE_EXHAUSTED" not in str(error):
                    raise
                if size == devices:
                    raise InputError(
                        f"the {self.hardware.device.upper()} has too little free memory for even "
                        "one job. Stop other programs that use it, or use "
                        f"{argument('precision', 'float32')}."
                    ) from None
                most = size // 2
        return results

    def jobs_per_device(self, job: Job, waiting: int) -> int:
        """How many jobs like ``job`` each device takes in one call, if so many are ``waiting``.

        The large size is never mostly padding. The others are too small to keep a GPU busy anyway.
        """
        fitting = max(int(self.hardware.budget // _bytes_per_job(self, shapes(job))), 1)
        power_of_two = 2 ** (fitting.bit_length() - 1)  # the largest that fits
        small, middling, large = BATCH_SIZES
        wanted = small if waiting <= small else middling if waiting < large / 2 else large
        return min(wanted, power_of_two)

    def _run_batch(self, jobs: Sequence[Job], size: int) -> list[PyTree]:
        columns = zip(*map(jax.tree.leaves, jobs), strict=True)
        filled = np.minimum(np.arange(size), len(jobs) - 1)
        stacks = [np.array(column)[filled] for column in columns]
        batch = jax.tree.unflatten(jax.tree.structure(jobs[0]), stacks)
        with self.settings():
            leaves, structure = jax.tree.flatten(stacked(self)(*batch))
            leaves = [_as_float64(leaf) for leaf in leaves]
        return [
            jax.tree.unflatten(structure, [leaf[i] for leaf in leaves]) for i in range(len(jobs))
        ]

    @contextmanager
    def settings(self) -> Iterator[None]:
        """JAX's, for tracing and compiling this program."""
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
    return _flat(job)[1]


def _flat(job: Job) -> tuple[list[np.ndarray], JobShape]:
    leaves, structure = jax.tree.flatten(job)
    arrays = [unshared(leaf) for leaf in leaves]
    return arrays, JobShape(structure, tuple((array.shape, array.dtype) for array in arrays))


def compiled_once(function: Kernel | None = None, *, static: Collection[str] = ()) -> Kernel:
    """Like ``jax.jit``, but in float64 on the CPU, giving NumPy, and kept on disk once traced.

    Under a JAX transformation it is the plain function.
    """
    if function is None:
        return partial(compiled_once, static=static)
    signature = inspect.signature(function)

    @wraps(function)
    def wrapper(*args: PyTree, **kwargs: PyTree) -> PyTree:
        if is_traced(args, kwargs):
            return function(*args, **kwargs)
        arguments = signature.bind(*args, **kwargs).arguments
        fixed = tuple((name, arguments.pop(name)) for name in static if name in arguments)
        return Program(_by_keyword, (function, fixed), Hardware()).run_one((arguments,))

    return wrapper


def _by_keyword(
    function: Kernel, fixed: tuple[tuple[str, Hashable], ...], others: PyTree
) -> PyTree:
    return function(**dict(fixed), **others)


@lru_cache(256)
def stacked(program: Program) -> jax.stages.Wrapped:
    """The jitted program for jobs along a leading axis, which is shared among the devices."""
    mesh = Mesh(program.hardware.devices, ("jobs",))
    axis = PartitionSpec("jobs")
    many = jax.vmap(program.trace)
    sharded = jax.shard_map(many, mesh=mesh, in_specs=axis, out_specs=axis, check_vma=False)
    options = _cpu_options() if program.hardware.device == "cpu" else {}
    return jax.jit(sharded, in_shardings=NamedSharding(mesh, axis), compiler_options=options)


class _Code:
    """A program for one shape of job, as a function of the job's leaves."""

    def __init__(self, program: Program, shape: JobShape) -> None:
        self._program = program
        self._shape = shape
        self._lock = threading.Lock()  # the first thread compiles; others would only do it again
        self._compiled: tuple[jax.stages.Compiled, PyTreeDef] | None = None

    def compiled(self) -> tuple[jax.stages.Compiled, PyTreeDef]:
        """The function, and the tree of the leaves that it returns."""
        with self._lock:
            if self._compiled is None:
                with self._program.settings():
                    self._compiled = self._compile()
                _return_free_memory()
            return self._compiled

    def _compile(self) -> tuple[jax.stages.Compiled, PyTreeDef]:
        program, (structure, leaves) = self._program, self._shape
        arguments = [np.zeros(shape, dtype) for shape, dtype in leaves]

        @jax.jit
        def of_leaves(*leaves: jax.Array) -> PyTree:
            return program.trace(*structure.unflatten(leaves))

        def flat(*leaves: jax.Array) -> list[jax.Array]:
            return jax.tree.leaves(of_leaves(*leaves))

        def tree() -> PyTreeDef:
            return jax.tree.structure(of_leaves.eval_shape(*arguments))

        def export() -> Traced:
            return jax.export.export(jax.jit(flat), platforms=["cpu"])(*arguments), tree()

        if (path := path_for((program, self._shape))) is None:
            function, results = flat, tree()
        else:
            exported, results = load_or_trace(path, export)
            function = partial(exported.call)
        function.__name__ = program.name  # for profiles and JAX's logs
        lowered = jax.jit(function, compiler_options=_cpu_options()).lower(*arguments)
        return lowered.compile(), results


def _return_free_memory() -> None:
    """The compiler needs half a gigabyte for a moment, which glibc would keep for that thread."""
    if platform.libc_ver()[0] == "glibc":
        ctypes.CDLL(None).malloc_trim(0)


@lru_cache(1024)
def _code(program: Program, shape: JobShape) -> _Code:
    return _Code(program, shape)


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
