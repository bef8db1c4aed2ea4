"""Choosing among models by leave-one-sample-out prediction (Vehtari, Gelman & Gabry 2017)."""

import warnings
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from lfbayes.cohort.refits import held_out
from lfbayes.cohort.result import Comparison
from lfbayes.errors import InputError
from lfbayes.results.posterior import Posterior

CLEAR = 4.0  # a smaller gain in elpd is no reason for a larger model, whatever its error


def compare_models(posteriors: Mapping[str, Posterior]) -> Comparison:
    """Rank posteriors of the same data by ArviZ's LOO. The unit of prediction is a whole sample.

    Fish landed together are not independent, so single fish or classes are not left out. Where
    Pareto k shows that importance sampling fails for a sample, the model is fitted again
    without it, and Laplace's method gives its predictive density.
    """
    import arviz as az

    _check(posteriors)
    scores, high, refitted, said = {}, {}, {}, []
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # high k is dealt with, and reported, here
        for name, posterior in posteriors.items():
            unit = _predicted(posterior)
            loo = az.loo(
                posterior.datatree, var_name=unit, pointwise=True, reff=_efficiency(posterior)
            )
            high[name] = np.flatnonzero(~(loo.pareto_k.values <= loo.good_k))
            refitted[name] = high[name].size * (posterior.model is not None and unit == "counts")
            scores[name] = _mended(loo, posterior, high[name]) if refitted[name] else loo
            if high[name].size > refitted[name]:
                said.append(
                    f"{name}: Pareto k is too high in {high[name].size} samples, so its elpd is "
                    "too hopeful. Only samples of lengths in a fresh posterior can be refitted."
                )
            said += [f"{name}: {text}" for text in posterior.warnings if "chains disagree" in text]
        ranked = az.compare(scores, round_to="none")
    names = list(ranked.index)
    behind, error = np.abs(ranked["elpd_diff"].to_numpy()), ranked["dse"].to_numpy()
    sizes = np.array([len(posteriors[name].interval) - 1 for name in names])  # phi' is derived
    close = np.flatnonzero(behind <= np.maximum(2 * error, CLEAR))
    chosen = close[sizes[close].argmin()]
    if len(close) == 1:
        verdict = f"Choose {names[0]}: it predicts new samples clearly better than {names[1]}"
        verdict += f" (by {behind[1]:.1f} in elpd, standard error {error[1]:.1f})."
    else:
        verdict = f"Choose {names[chosen]}: the data do not clearly separate "
        verdict += f"{' and '.join(names[i] for i in close)}, and no other of them is simpler."
    if (samples := scores[names[0]].n_data_points) < 8:
        said.append(f"With only {samples} samples to predict, the standard errors are rough.")
    predicted = "sample" if unit == "counts" else "fish"
    return Comparison(
        title=f"Models compared by predicting each {predicted} from the others",
        estimate=ranked["elpd"].to_dict(),
        choice=names[chosen],
        verdict=verdict,
        warnings=tuple(said),
        settings={"unit_of_prediction": predicted},
        columns={
            "model": np.array(names),
            "elpd": ranked["elpd"].to_numpy(),
            "behind": behind,
            "se": error,
            "pareto_k_max": np.array([float(scores[name].pareto_k.max()) for name in names]),
            "refitted": np.array([refitted[n] for n in names]),
        },
    )


def _check(posteriors: Mapping[str, Posterior]) -> None:
    if len(posteriors) < 2:
        raise InputError("a comparison needs at least two posteriors, by name.")
    first = next(iter(posteriors.values()))
    for name, posterior in posteriors.items():
        if posterior.method == "elefan":
            raise InputError(
                f"{name} comes from the ELEFAN score, which is not a likelihood and predicts no "
                "data, so LOO cannot judge it. Compare likelihood models."
            )
        if not isinstance(posterior, Posterior):
            raise InputError(f"{name} is not a posterior. Use sample(), not fit().")
        if not _observed(posterior).equals(_observed(first)):
            raise InputError(f"{name} was fitted to other data. Compare fits of one data set.")
    if first.data is not None and len(first.data.counts) < 3:
        raise InputError("leaving a sample out needs at least three samples. Add more dates.")


def _observed(posterior: Posterior) -> Any:
    return posterior.datatree["observed_data"]


def _predicted(posterior: Posterior) -> str:
    """The counts; or without any, the first other source."""
    return str(next(iter(posterior.datatree["log_likelihood"].data_vars)))


def _efficiency(posterior: Posterior) -> float:
    return min(
        posterior.diagnostics["ess_min"] / posterior.datatree["sample_stats"]["mode"].size, 1
    )


def _mended(loo: Any, posterior: Posterior, samples: Any) -> Any:
    """ArviZ's result, with those samples' densities taken from refits."""
    each = loo.elpd_i.copy()
    each[samples] = held_out(
        posterior.frequencies, posterior.model, samples, posterior.settings["seed"]
    )
    total = float(each.sum())
    error = float(np.sqrt(each.size * each.var()))
    return replace(
        loo, elpd_i=each, elpd=total, se=error, p=loo.p + loo.elpd - total, warning=False
    )
