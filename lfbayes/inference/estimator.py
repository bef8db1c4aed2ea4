"""The interface that every method of estimating growth answers to."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.results.result import Result


class Estimator:
    """The base class of every method that `fit`, `sample` or `bootstrap` can run.

    Subclass it as a frozen dataclass, whose fields are then the keys of its model files, and
    define whichever of these it can do. Each takes the data and ``seed``, and names as keywords
    the other options that it uses. A call or an option that it lacks is refused. It gets
    the caller's value of each, or the calling function's default; its own replaces only a None.

    - ``fit(data, *, seed)`` returns a `Fit`. It may take ``optimizer`` and ``sources``.
    - ``sample(data, *, seed)`` returns a `Posterior`. It may take ``draws``, ``warmup``,
      ``chains``, ``sampler``, ``kernel``, ``progress`` and ``sources``.
    - ``bootstrap(data, *, seed)`` returns a `Fit`. It may take ``resamples``, ``progress`` and
      ``sources``.
    - ``prior_predictive(data, *, seed, draws)`` returns a `Result`.

    ``sources`` maps ``"ages"``, ``"tags"`` and ``"marks"`` to named tuples of arrays, in which
    ``weight`` is 0 for padding. Where it is taken, ``data`` may be None.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True, kw_only=True)
    ... class LongestFish(lfbayes.Estimator):
    ...     K: float = 0.5
    ...
    ...     def fit(self, data, *, seed):
    ...         estimate = {"Linf": data.quantile(0.999) / 0.95, "K": self.K}
    ...         return lfbayes.Fit(title="A guess", method="longest", data=data, estimate=estimate)
    >>> lfbayes.fit(lfbayes.example("bream"), LongestFish(K=0.4)).growth.K
    0.4
    """

    maximises_Rn: ClassVar[bool] = False  # as `Fit.maximises_Rn`; its window then matters

    fit: Callable[..., Fit]
    sample: Callable[..., Posterior]
    bootstrap: Callable[..., Fit]
    prior_predictive: Callable[..., Result]

    def takes(self, verb: str, options: Mapping[str, Any]) -> dict[str, Any]:
        """Which of the caller's options one of its methods is to get.

        Parameters
        ----------
        verb
            ``"fit"``, ``"sample"`` or ``"bootstrap"``.
        options
            All those of the calling function, by name.

        Returns
        -------
        dict
            Those that the method names as keywords, so that a subclass need declare nothing else.
        """
        named = inspect.signature(getattr(self, verb)).parameters
        takes_all = any(one.kind is one.VAR_KEYWORD for one in named.values())
        own = {name: one.default for name, one in named.items() if one.default is not one.empty}
        taken = [name for name in options if takes_all or name in named]
        return {name: own.get(name) if options[name] is None else options[name] for name in taken}

    def for_source(self, source: str) -> "Estimator | None":
        """What fits ``"lengths"`` or one other source alone, to set beside a joint fit.

        None leaves that to the default model.
        """
        return self if source == "lengths" else None
