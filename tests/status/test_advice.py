"""Advice and sensitivity, against Beverton and Holt's closed forms."""

import jax
import numpy as np
import numpyro.distributions as dist
import pytest
from scipy.integrate import quad

import lfbayes
from lfbayes import InputError, pieces
from lfbayes.runtime.precision import precise
from lfbayes.status.long_run import RELATIVE_EDGES, RELATIVE_MIDPOINTS, LongRun
from lfbayes.status.projection import _highest
from lfbayes.status.result import split_of

GROWTH = lfbayes.Growth(Linf=60.0, K=0.5)
KNIFE_EDGES = {"selection": (15, 15.01), "maturity": (30, 30.01)}


def closed_form(F, Lc, M=0.75, Linf=60.0):
    """Yield and eggs per recruit, as integrals over age."""
    caught, mature = -np.log(1 - np.array([Lc, 30]) / Linf) / 0.5

    def biomass(age):
        return (1 - np.exp(-0.5 * age)) ** 3 * np.exp(-M * age - F * max(age - caught, 0))

    return F * quad(biomass, caught, 60)[0], quad(biomass, mature, 60, points=[caught, 5])[0]


@pytest.fixture(scope="module")
def exact():
    return lfbayes.stock_status(GROWTH, z=2.0, m=0.75, **KNIFE_EDGES)


@pytest.fixture(scope="module")
def uncertain():
    z, m = dist.LogNormal(np.log(2), 0.15), dist.LogNormal(np.log(0.75), 0.1)
    return lfbayes.stock_status(GROWTH, z=z, m=m, unit="cm", **KNIFE_EDGES)


def test_each_choice_matches_the_integrals_over_age(exact):
    table = lfbayes.advice(exact, size_limits=[10, 24, 36], efforts=[0.5, 1.5]).table
    assert len(table) == 4 * 3
    for row in table.itertuples():
        caught, eggs = closed_form(1.25 * row.effort, max(row.size_limit, 15))
        assert row.relative_yield == pytest.approx(caught / closed_form(1.25, 15)[0], rel=0.005)
        assert pytest.approx(eggs / closed_form(0, 15)[1], rel=0.005) == row.SPR


def test_no_change_is_the_status_and_less_fishing_never_adds_risk(uncertain):
    result = lfbayes.advice(uncertain)
    today = result.options["no change"]
    assert today["SPR"] == pytest.approx(uncertain.estimate["SPR"])
    assert (today["SPR_low"], today["SPR_high"]) == pytest.approx(uncertain.interval["SPR"])
    assert today["risk"] == uncertain.probability["SPR < 0.3"]
    risk = result.table.pivot(index="size_limit", columns="effort", values="risk").to_numpy()
    assert (np.diff(risk, axis=0) <= 0).all() and (np.diff(risk, axis=1) >= 0).all()


@pytest.mark.parametrize("target", [0.3, 0.4, 0.6])
def test_nothing_far_cheaper_than_the_advised_change_reaches_the_target(uncertain, target):
    result = lfbayes.advice(uncertain, target_spr=target)
    best, table = result.options["smallest"], result.table.query("effort <= 1")
    assert best["SPR"] >= target
    assert (table[table["catch_at_first"] > best["catch_at_first"] + 0.23]["SPR"] < target).all()
    assert f"target of {target:.0%}" in result.recommendation


@pytest.fixture(scope="module")
def like_bream():
    growth = lfbayes.Growth(Linf=40.8, K=0.524)
    return lfbayes.stock_status(growth, z=1.72, m=0.747, selection=(12.5, 15.5), maturity=22)


@pytest.mark.parametrize("target", [0.38, 0.39, 0.4, 0.41])
def test_one_measure_is_advised_where_pairs_cost_about_the_same(like_bream, target):
    best = lfbayes.advice(like_bream, target_spr=target).options["smallest"]
    assert (best["size_limit"], best["effort"]) == (26, 1)


@pytest.mark.parametrize("limits", [[22], [22, 36]])
def test_a_pair_is_advised_where_each_measure_alone_costs_far_more(like_bream, limits):
    best = lfbayes.advice(like_bream, size_limits=limits, efforts=[0.3, 0.6]).options["smallest"]
    assert (best["size_limit"], best["effort"]) == (22, 0.6)


def test_size_limits_can_be_told_apart_even_if_first_capture_is_near_linf():
    status = lfbayes.stock_status(GROWTH, z=2.0, m=0.75, selection=(57, 59), maturity=30)
    assert np.diff(lfbayes.advice(status).table["size_limit"].unique()).min() >= 0.6


@pytest.mark.parametrize(("edge", "expected"), [(270, 250), (299, 275), (900, 400), (-1, None)])
def test_the_highest_safe_catch_is_found_between_those_that_were_tried(edge, expected):
    assert _highest(np.arange(0.0, 401, 100), lambda catch: catch <= edge, 2) == expected


def test_a_target_that_is_out_of_reach_is_said(uncertain):
    assert "None of" in lfbayes.advice(uncertain, target_spr=0.999).recommendation


@pytest.mark.parametrize(
    "options", [{"efforts": [0]}, {"size_limits": [-3]}, {"size_limits": range(500)}]
)
def test_impossible_choices_are_refused(exact, options):
    with pytest.raises(InputError, match=r"above 0|0 or more, not -3|at most"):
        lfbayes.advice(exact, **options)


def test_sensitivity_keeps_the_mean_length_as_beverton_and_holt_do():
    # A knife edge at 33 lies between two of the 60 classes for a Linf of 60 and of 66.
    exact = lfbayes.stock_status(GROWTH, z=2.0, m=0.75, selection=(33, 33.01), maturity=36)
    table = lfbayes.sensitivity(exact).table.set_index("case")
    mean = (2.0 * 33 + 0.5 * 60) / 2.5
    Z = 0.5 * (66 - mean) / (mean - 33)
    assert table["F"]["Linf 10% higher"] == pytest.approx(Z - 0.75, rel=0.01)
    assert table["F"]["M 25% lower"] == pytest.approx(2 - 0.75 * 0.75, rel=0.005)
    assert table["SPR"]["As assessed"] == pytest.approx(exact.estimate["SPR"], rel=0.001)
    assert table["SPR"]["Maturity 15% longer"] < table["SPR"]["As assessed"]
    assert table["SPR"].iloc[-1] > table["SPR"]["As assessed"]  # a dome spares spawners


def test_one_pass_for_all_size_limits_equals_thompson_and_bell_for_each(uncertain):
    life, M, F = jax.tree.map(lambda draws: draws[:1], split_of(uncertain).fishery.draws)
    relative_M = RELATIVE_MIDPOINTS**-0.5
    life = life._replace(males=np.array([[0.8, 1.3, 1.2]]), relative_M=relative_M[None])
    stock = LongRun(life, M)
    limits = np.array([0, 15.4, 33.3, 50, 59.5, 70])  # the last three are above the males' Linf
    found = np.vstack(
        [*np.squeeze(stock.with_size_limits(F[:, None], limits)), stock.yield_above(F, limits).T]
    )

    @precise
    @jax.jit
    def one_sex(Linf, K, M, limit):
        edges = Linf * RELATIVE_EDGES
        curves = [pieces.logistic(Linf * RELATIVE_MIDPOINTS, *one) for one in KNIFE_EDGES.values()]
        sex = pieces.schedule(lfbayes.Growth(Linf, K), edges, *curves)._replace(
            relative_M=relative_M
        )
        legal = ((edges[1:] - limit) / (Linf / 60)).clip(0, 1)
        later = pieces.thompson_bell(sex._replace(selectivity=sex.selectivity * legal), M, F[0])
        now = pieces.thompson_bell(sex._replace(weight=sex.weight * legal), M, F[0])
        return later["SPR"], later["yield"], now["yield"]

    for limit, ours in zip(limits, found.T, strict=True):
        females, males = one_sex(60.0, 0.5, M[0], limit), one_sex(48.0, 0.65, 1.2 * M[0], limit)
        expected = females[0], *np.mean([females, males], axis=0)[1:]
        np.testing.assert_allclose(ours, expected, rtol=1e-9, atol=1e-9)
