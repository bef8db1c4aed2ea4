"""Models ranked by how well they predict a sample that they have not seen."""

import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import logsumexp

from lfbayes.arrays import Floats
from lfbayes.cohort.catches import catches, sample_rows, with_catches
from lfbayes.cohort.search import Likelihood, search
from lfbayes.cohort.structures import LEAST_WEIGHT
from lfbayes.data.frequencies import LengthFrequencies
from lfbayes.errors import InputError
from lfbayes.inference.mixing import mixing_warnings
from lfbayes.inference.optima import repolish
from lfbayes.parameters.defaults import SOURCES
from lfbayes.results.fit import Fit
from lfbayes.results.glossary import rounded
from lfbayes.results.posterior import Posterior
from lfbayes.results.result import Result, plain, warnings_as_json
from lfbayes.runtime.batches import map_tasks
from lfbayes.warning import ResultWarning, caution

if TYPE_CHECKING:
    from arviz import ELPDData

CLEAR = 4.0  # a smaller gain in elpd is no reason for a larger model, whatever its error
FEW_SAMPLES = 8  # with fewer, the error of a sum over them is itself poorly known


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison(Result):
    """Models ranked by prediction, as `compare_models` returns them.

    ``estimate`` holds each model's expected log predictive density (elpd); higher is better.
    ``table`` adds how far it is ``behind`` the best, with that gap's ``se``; its ``pareto_k_max``,
    which is high where one sample sways the fit; and how many samples were ``refitted`` for that.
    For a result of `fit` all are refitted, and there is no Pareto k.

    Attributes
    ----------
    choice : str
        The simplest model that the best does not clearly beat.
    verdict : str
        The reason, in words.
    """

    choice: str
    verdict: str

    def summary(self) -> pd.DataFrame:
        """A row for each model, the best first."""
        return self.table.set_index("model")

    def readable(self) -> pd.DataFrame:
        return self.table.map(lambda cell: rounded(cell) if isinstance(cell, float) else cell)

    def to_dict(self) -> dict[str, Any]:
        head = {
            "choice": self.choice,
            "verdict": self.verdict,
            "models": self.table.to_dict("records"),
        }
        return plain(head | dict(self.settings) | warnings_as_json(self.warnings))

    def remarks(self) -> list[str]:
        return [self.verdict]


def compare_models(posteriors: Mapping[str, Fit]) -> Comparison:
    """Rank models of the same data by LOO. The unit of prediction is a whole sample.

    Fish landed together are not independent, so single fish or classes are not left out. Where
    Pareto k shows that importance sampling fails for a sample, the model is fitted again
    without it, and Laplace's method gives its predictive density. LOO is leave-one-out
    cross-validation, after Vehtari, Gelman & Gabry (2017).

    Parameters
    ----------
    posteriors
        Two or more results of `sample` or `fit`, each under a name of your choice. A fit's draws
        are only an approximation, so it is fitted again without each sample in turn. That needs
        length frequencies, and a fit that was not loaded from a file.

    Returns
    -------
    Comparison
        ``choice`` names the simplest model that the best does not clearly beat, and ``verdict``
        says why. ``estimate`` has each model's expected log predictive density (elpd), of which
        higher is better.

    Examples
    --------
    >>> data = lfbayes.example("bream")
    >>> models = {"seasonal": lfbayes.CohortModel(), "plain": lfbayes.CohortModel(seasonal=False)}
    >>> found = {name: lfbayes.sample(data, one, progress=False) for name, one in models.items()}
    >>> lfbayes.compare_models(found).choice
    'seasonal'
    """
    _check(posteriors)
    scores = {
        name: _by_loo(name, one) if isinstance(one, Posterior) else _by_refits(name, one)
        for name, one in posteriors.items()
    }
    names = sorted(scores, key=lambda name: -scores[name].elpd.sum())
    each = np.array([scores[name].elpd for name in names])
    samples = each.shape[1]
    behind = (each[0] - each).sum(axis=1)
    error = np.sqrt(samples * (each[0] - each).var(axis=1))
    choice, verdict = _choose(names, behind, error, posteriors)
    doubts = [warning for score in scores.values() for warning in score.warnings]
    if samples < FEW_SAMPLES:
        doubts.append(
            caution(
                "few_predicted_samples",
                f"With only {samples} samples to predict, the standard errors are rough.",
            )
        )
    predicted = "sample" if posteriors[choice].data is not None else "fish"
    return Comparison(
        title=f"Models compared by predicting each {predicted} from the others",
        estimate=dict(zip(names, each.sum(axis=1), strict=True)),
        choice=choice,
        verdict=verdict,
        warnings=tuple(doubts),
        settings={"unit_of_prediction": predicted},
        columns={
            "model": np.array(names),
            "elpd": each.sum(axis=1),
            "behind": behind,
            "se": error,
            "pareto_k_max": np.array([scores[name].pareto_k_max for name in names]),
            "refitted": np.array([scores[name].refitted for name in names]),
        },
    )


class _Score(NamedTuple):
    elpd: Floats  # of each sample, given the others
    pareto_k_max: float
    refitted: int
    warnings: list[ResultWarning]


def _by_refits(name: str, fit: Fit) -> _Score:
    if fit.model is None or fit.data is None:
        raise InputError(
            f"{name} cannot be fitted again without each sample: that needs a fresh fit of a "
            "likelihood to length frequencies. Make it with lfbayes.sample(data, model)."
        )
    samples = len(sample_rows(fit.data).counts)
    elpd = held_out(fit.data, fit.model, range(samples))
    return _Score(np.array(elpd), np.nan, samples, _doubts(name, fit.warnings))


def loo(posterior: Posterior) -> "ELPDData":
    """ArviZ's LOO, with the model fitted again for each sample where importance sampling fails.

    One sample often says much about the fit, so that its Pareto k is too high. The model is then
    fitted without it, and Laplace's method gives its density. docs/diagnostics.md has more.

    Parameters
    ----------
    posterior
        A result of `sample` with a likelihood. Only samples of lengths can be refitted, and only
        if the posterior was not loaded from a file. Otherwise ArviZ warns of the high k.

    Returns
    -------
    arviz.ELPDData
        Pointwise, so ``arviz.compare`` takes it. A refitted sample has a ``pareto_k`` of 0, as
        after ArviZ's ``reloo``, and ``influence_pareto_k`` keeps the k that it had.

    Examples
    --------
    >>> posterior = lfbayes.sample(lfbayes.example("bream"), progress=False)
    >>> found = lfbayes.loo(posterior)
    >>> int(found.n_data_points), bool(found.warning)
    (18, False)
    """
    import arviz as az

    if not isinstance(posterior, Posterior) or "log_likelihood" not in posterior.datatree:
        raise InputError("LOO needs the posterior of a likelihood. Make one with lfbayes.sample.")
    tree = posterior.datatree
    name = str(next(iter(tree["log_likelihood"].data_vars)))  # the counts, if any
    efficiency = min(posterior.diagnostics["ess_min"] / tree["sample_stats"]["mode"].size, 1)
    can_refit = posterior.model is not None and posterior.data is not None
    with warnings.catch_warnings():
        if can_refit:
            warnings.simplefilter("ignore", UserWarning)
        found = az.loo(tree, var_name=name, pointwise=True, reff=efficiency)
    found.influence_pareto_k = found.pareto_k.copy()
    failed = np.flatnonzero(~(found.pareto_k.values <= found.good_k))
    if failed.size and can_refit:
        within_sample = found.elpd + found.p
        found.elpd_i[failed] = held_out(posterior.frequencies, posterior.model, failed)
        found.pareto_k[failed] = 0.0
        found.elpd = float(found.elpd_i.sum())
        found.se = float(np.sqrt(found.n_data_points * found.elpd_i.var(ddof=1)))
        found.p = within_sample - found.elpd
        found.warning = False
    return found


def _by_loo(name: str, posterior: Posterior) -> _Score:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a high k is reported here
        found = loo(posterior)
    high, left = (
        int(np.sum(~(k.values <= found.good_k))) for k in (found.influence_pareto_k, found.pareto_k)
    )
    doubts = []
    if left:
        doubts.append(
            caution(
                "high_pareto_k",
                f"{name}: Pareto k is too high in {left} samples, so its elpd is "
                "too hopeful. Only samples of lengths in a fresh posterior can be refitted.",
            )
        )
    doubts += _doubts(name, mixing_warnings(posterior.diagnostics, found.n_samples))
    return _Score(found.elpd_i.values, float(found.influence_pareto_k.max()), high - left, doubts)


def _doubts(name: str, found: Iterable[ResultWarning]) -> list[ResultWarning]:
    """Those of a model's warnings that put its score in doubt."""
    return [
        ResultWarning(f"{name}: {warning}", warning.code, warning.severity)
        for warning in found
        if warning.code in ("chains_disagree", "no_clear_maximum")
    ]


def _choose(
    names: list[str], behind: Floats, error: Floats, posteriors: Mapping[str, Fit]
) -> tuple[str, str]:
    """The simplest model that the best does not clearly beat, and the reason."""
    sizes = np.array([len(posteriors[name].interval) for name in names])
    close = np.flatnonzero(behind <= np.maximum(2 * error, CLEAR))
    choice = names[close[sizes[close].argmin()]]
    if len(close) == 1:
        reason = (
            f"it predicts new samples clearly better than {names[1]} "
            f"(by {behind[1]:.1f} in elpd, standard error {error[1]:.1f})"
        )
    else:
        tied = " and ".join(names[i] for i in close)
        reason = f"the data do not clearly separate {tied}, and no other of them is simpler"
    return choice, f"Choose {choice}: {reason}."


def _check(posteriors: Mapping[str, Fit]) -> None:
    if not isinstance(posteriors, Mapping) or len(posteriors) < 2:
        raise InputError(
            "a comparison needs at least two fits or posteriors, by name, as "
            'compare_models({"one": sample(data, one), "other": sample(data, other)}).'
        )
    first = next(iter(posteriors.values()))
    for name, posterior in posteriors.items():
        if getattr(posterior, "maximises_Rn", False):
            raise InputError(
                f"{name} comes from the ELEFAN score, which is not a likelihood and predicts no "
                "data, so LOO cannot judge it. Compare likelihood models."
            )
        if not isinstance(posterior, Fit):
            raise InputError(
                f"{name} is a {type(posterior).__name__}. Compare results of lfbayes.sample or "
                "lfbayes.fit."
            )
        if _observed(posterior) != _observed(first):
            raise InputError(f"{name} was fitted to other data. Compare fits of one data set.")
    if first.data is not None and len(first.data.counts) < 3:
        raise InputError("leaving a sample out needs at least three samples. Add more dates.")


def _observed(fit: Fit) -> dict[str, object]:
    """All that was fitted, as values that can be compared."""
    observed: dict[str, object] = {
        source: [
            values.tolist() for name, values in fit.details[source].items() if name != "fitted"
        ]
        for source in SOURCES
        if source in fit.details
    }
    if fit.data is not None:
        rows = sample_rows(fit.data)
        observed["lengths"] = rows.dates.tolist(), rows.counts.tolist(), fit.data.edges.tolist()
    return observed


def held_out(data: LengthFrequencies, model: Likelihood, samples: Iterable[int]) -> list[float]:
    """The log density of each of these samples given the others, from ratios of Laplace integrals.

    Over the readings of the whole data, that is their harmonic mean.
    """
    readings = search(data, model).readings
    readings = [one for one in readings if one is readings[0] or one.weight >= LEAST_WEIGHT]
    weights = np.array([one.weight for one in readings])
    whole = catches(data)

    def density(sample: int) -> float:
        others = whole._replace(samples=whole.samples * (np.arange(len(whole.samples)) != sample))
        gains = [
            repolish(with_catches(one.target, others), [one.optimum])[0].log_mass
            - one.optimum.log_mass
            for one in readings
        ]
        return -float(logsumexp(gains, b=weights / weights.sum()))

    return map_tasks(density, samples)
