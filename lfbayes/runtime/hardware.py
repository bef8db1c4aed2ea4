"""Which devices do the heavy work, in which precision and within how much memory."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, replace
from typing import Literal

import jax

from lfbayes.arguments import argument
from lfbayes.errors import InputError, require_choice, require_positive

GB = 2**30
ASSUMED_MEMORY = 4 * GB  # of a device that does not report its own, such as the CPU
BATCH_SHARE = 0.5  # of a device's memory that one batch may take by default


@dataclass(frozen=True)
class Hardware:
    """The settings of `using`."""

    device: str = "cpu"
    precision: str = "float64"
    memory: float | None = None
    # Whether a device takes its jobs as one array, which suits a GPU, or one after another.
    vectorised: bool = False

    @property
    def devices(self) -> list[jax.Device]:
        """All those of its kind."""
        try:
            return jax.local_devices(backend=self.device)
        except RuntimeError:
            needs = (
                "A GPU needs an NVIDIA driver and lfbayes installed with its [cuda] extra, and "
                "JAX_PLATFORMS must not rule a device out. Mend that"
                if sys.platform == "linux"
                else "It can use NVIDIA's only on Linux. Run it there"
            )
            raise InputError(
                f"JAX finds no {self.device.upper()} here. {needs}, or leave out "
                f"{argument('device', self.device)}."
            ) from None

    @property
    def budget(self) -> float:
        """The bytes that one batch may take on each device."""
        if self.memory is not None:
            return self.memory * GB
        statistics = self.devices[0].memory_stats() or {}
        return BATCH_SHARE * statistics.get("bytes_limit", ASSUMED_MEMORY)


HARDWARE = ContextVar("hardware", default=Hardware())  # noqa: B039 (it is immutable)


@contextmanager
def using(
    device: Literal["cpu", "gpu"] | None = None,
    *,
    precision: Literal["float64", "float32"] | None = None,
    memory: float | None = None,
) -> Iterator[None]:
    """Choose where scores, searches, fits and chains are computed, within a ``with`` block.

    What is left out stays as it is: at first the CPU, in float64. Results are always NumPy
    float64, and no JAX setting changes.

    Parameters
    ----------
    device
        A CPU uses all its cores. Batches are shared among all the GPUs that JAX sees.
    precision
        Of searches, fits and chains. `score` and `smooth_score` always use float64.
    memory
        The GB that one batch may take on each device; by default half of what JAX may use of it.

    Returns
    -------
    context manager
        The earlier settings return when its block ends.

    Examples
    --------
    >>> peaks = lfbayes.restructure(lfbayes.example("bream"), window=7)
    >>> with lfbayes.using("cpu", memory=1):
    ...     Rn = lfbayes.score(peaks, lfbayes.Growth(Linf=42, K=0.5, t_anchor=0.3, C=0.5, ts=0.55))
    >>> bool(0 < Rn < 1)
    True
    """
    hardware = HARDWARE.get()
    if device is not None:
        require_choice("the device", device, ("cpu", "gpu"))
        hardware = replace(hardware, device=device, vectorised=device == "gpu")
        _ = hardware.devices  # a missing device is reported before any work
    if precision is not None:
        require_choice("the precision", precision, ("float64", "float32"))
        hardware = replace(hardware, precision=precision)
    if memory is not None:
        require_positive(**{argument("memory"): memory})
        hardware = replace(hardware, memory=memory)
    token = HARDWARE.set(hardware)
    try:
        yield
    finally:
        HARDWARE.reset(token)
