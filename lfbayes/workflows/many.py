"""Fitting or sampling many stocks in one call."""

from collections.abc import Iterable, Mapping
from functools import partial
from inspect import signature
from typing import Any

from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError, require_keywords
from lfbayes.results.fit import Fit
from lfbayes.results.posterior import Posterior
from lfbayes.runtime.batches import map_tasks
from lfbayes.runtime.progress import progress_bar
from lfbayes.workflows.fitting import Model, as_estimator, fit, sample

type Stocks = Iterable[LengthFrequencies] | Mapping[Any, LengthFrequencies]
type Results[F] = list[F | InputError] | dict[Any, F | InputError]


def fit_many(
    stocks: Stocks,
    model: Model | None = None,
    *,
    keep_going: bool = False,
    progress: bool = True,
    **options: Any,
) -> Results[Fit]:
    """`fit` for each of many stocks: on all cores, or in common batches on the devices of `using`.

    Each stock gets the result that it would get alone. They need not have the same shape.

    Parameters
    ----------
    stocks
        A list of data sets, or a dictionary such as `read_groups` gives.
    model
        The one model of all the stocks; a `CohortModel` by default.
    keep_going
        Put the `InputError` of a stock that cannot be fitted in its result's place, rather than
        raise it.
    progress
        Show a bar on standard error.
    **options
        Further keywords of `fit`, such as ``seed``. They hold for every stock.

    Returns
    -------
    list or dict
        A `Fit` for each stock, in their order or under their keys.
    """
    return _each(stocks, partial(fit, model=model, **options), "Fitting", keep_going, progress)


def sample_many(
    stocks: Stocks,
    model: Model | None = None,
    *,
    keep_going: bool = False,
    progress: bool = True,
    **options: Any,
) -> Results[Posterior]:
    """`sample` for each of many stocks: on all cores, or in common batches on a GPU.

    Each stock gets the result that it would get alone. They need not have the same shape.

    Parameters
    ----------
    stocks, model, keep_going, progress
        As for `fit_many`.
    **options
        Further keywords of `sample`, such as ``draws`` and ``seed``. They hold for every stock.

    Returns
    -------
    list or dict
        A `Posterior` for each stock, in their order or under their keys.
    """
    one = partial(sample, model=model, progress=False, **options)
    return _each(stocks, one, "Sampling", keep_going, progress)


def _each[F](
    stocks: Stocks, one: partial[F], verb: str, keep_going: bool, progress: bool
) -> Results[F]:
    as_estimator(one.keywords["model"])  # what would fail for every stock is refused at once
    require_keywords(one.keywords, [*signature(one.func).parameters][1:])
    if isinstance(stocks, str) or not isinstance(stocks, Iterable):
        raise InputError("give a list or a dictionary of data sets, each from lfbayes.read().")
    named = dict(stocks if isinstance(stocks, Mapping) else enumerate(stocks))

    def task(name: object) -> F | InputError:
        try:
            return one(named[name])
        except InputError as error:
            if keep_going:
                return error
            raise InputError(
                f"stock {name!r}: {error} To get the others, pass keep_going=True."
            ) from None
        finally:
            report(1 / len(named))

    with progress_bar(f"{verb} {len(named)} stocks", progress) as report:
        results = map_tasks(task, named)
    return dict(zip(named, results, strict=True)) if isinstance(stocks, Mapping) else results
