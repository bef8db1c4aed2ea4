"""The classic methods, unaided."""

from dataclasses import replace

import numpy as np
import pytest

import lfbayes
from lfbayes.elefan.diagnostics import implausible_k, k_of_modes


@pytest.mark.parametrize("K", [0.25, 0.6, 1.5])
def test_the_modes_show_about_how_fast_they_move(K):
    data = lfbayes.simulate(lfbayes.Stock(Linf=30, K=K)).data
    assert k_of_modes(data) == pytest.approx(K, rel=0.35)
    assert k_of_modes(replace(data, counts=data.counts[::-1])) is None


def test_elefan_no_longer_runs_to_slow_growth_on_a_short_life():
    data = lfbayes.simulate(lfbayes.Stock(Linf=20, K=1.4), seed=1).data
    assert lfbayes.fit(data, lfbayes.Elefan()).estimate["K"] == pytest.approx(1.4, rel=0.5)
    assert lfbayes.Elefan(bounds={"K": (0.01, 1)}).limits(data)["K"] == (0.01, 1)


@pytest.mark.parametrize(("K", "flagged"), [(0.056, True), (0.5, False), (5.89, True)])
def test_an_absurd_k_is_flagged(bream, K, flagged):
    shuffled = replace(bream, counts=np.random.default_rng(0).permutation(bream.counts))
    for data in (bream, shuffled):
        fit = lfbayes.Fit(title="", method="own", data=data, estimate={"Linf": 20, "K": K})
        assert bool(implausible_k(fit)) == flagged
