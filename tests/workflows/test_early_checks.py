"""Bad input and oversized work are refused before any fit begins."""

import inspect
from dataclasses import dataclass, field

import numpy as np
import numpyro.distributions as dist
import pandas as pd
import pytest
from helpers import BREAM_FILE, monthly, table

import lfbayes
from lfbayes import CohortModel, InputError
from lfbayes.cli.assess import AssessOptions
from lfbayes.cli.model_options import SourceOptions
from lfbayes.cli.options import DataOptions
from lfbayes.inference.target import flatten
from lfbayes.mortality.kernels_natural import FORMULAS
from lfbayes.runtime.precision import in_float64
from lfbayes.workflows.plan import plan_for
from lfbayes.workflows.request import Request


class FitBegan(Exception):
    pass


@dataclass(frozen=True)
class Tripwire(lfbayes.Estimator):
    """An estimator that shows how far the input got."""

    def fit(self, data, **options):
        raise FitBegan

    sample = bootstrap = prior_predictive = fit


def test_sound_input_reaches_the_fit(bream):
    with pytest.raises(FitBegan):
        lfbayes.assess(bream, Tripwire(), M=pd.Series([0.6, 0.9]), maturity=np.array([22, 26]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"maturity": (36, 30)}, "Swap them"),
        ({"maturity": 220}, "to judge by the longest fish"),
        ({"maturity": lfbayes.Result(title="Other", estimate={})}, "has no Lm50"),
        ({"maturity": (22, 260)}, "one unit"),
        ({"weight": 0.01}, "both a and b"),
        ({"weight": (3, 0.01)}, "b is 0.01"),
        ({"landings": "landings.csv"}, "read_landings"),
        ({"catch_range": (30, 20)}, "reversed"),
        ({"catch_range": (300, 400)}, "no class"),
        ({"target_spr": 40}, "`target_spr` is a share"),
        ({"target_spr": 100}, "below 1"),
        ({"resamples": 1}, "`resamples` must be"),
        ({"resamples": 10**9}, "at most 10,000"),
        ({"pooling": "mean"}, "Choose from: sum"),
        ({"formula": "paul"}, "Choose from: pauly"),
        ({"formula": "roff"}, 'm_inputs={"age_mature": X}'),
        ({"formula": "rikhter_efanov", "m_inputs": {"age_mature": 30}}, "negative M"),
        ({"m_inputs": {"age": 2}}, "Choose from"),
        ({"m_inputs": {"longevity": 8}}, "Give `longevity`"),
        ({"temperature": -1}, "above 0 C"),
        ({"m": dist.Normal(0.3, 0.15)}, "its prior reaches"),
        ({"m": 0.7, "M": 0.7}, "one argument"),
        ({"fast": "false"}, "True or False"),
        ({"draws": 5}, "`draws` must be"),
        ({"seed": -1}, "`seed`"),
        ({"ages": "ages.csv"}, "read_ages"),
    ],
)
def test_an_assessment_refuses_bad_input_first(bream, options, message):
    with pytest.raises(InputError, match=message):
        lfbayes.assess(bream, Tripwire(), **options)


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("sample", {"draws": 10**9}, "`draws` may be at most"),
        ("sample", {"warmup": 10**9}, "`warmup` may be at most"),
        ("sample", {"chains": 10**6}, "`chains` may be at most"),
        ("sample", {"draws": 100_000, "chains": 256}, "25,600,000 draws in all"),
        ("sample", {"kernel": "nuts"}, "must make a kernel"),
        ("fit", {"optimizer": "adam"}, "one of optax's"),
        ("bootstrap", {"resamples": 10**9}, "`resamples` may be at most"),
        ("prior_predictive", {"draws": 10**9}, "`draws` may be at most"),
    ],
)
def test_too_much_work_is_refused(bream, verb, options, message):
    with pytest.raises(InputError, match=message):
        getattr(lfbayes, verb)(bream, Tripwire(), **options)


@pytest.mark.parametrize(
    ("verb", "options", "message"),
    [
        ("sample", {"draws": 100_000}, "room for 250,000 draws"),
        ("bootstrap", {"resamples": 1001}, "at most 1,000,"),
        ("prior_predictive", {"draws": 1001}, "at most 1,000,"),
    ],
)
def test_large_data_leave_room_for_fewer_draws(verb, options, message):
    data = table(np.arange(1.0, 101), np.ones((1000, 100)), monthly(1000))
    with pytest.raises(InputError, match=message):
        getattr(lfbayes, verb)(data, Tripwire(), **options)
    with pytest.raises(FitBegan):
        getattr(lfbayes, verb)(data, Tripwire())


@pytest.mark.parametrize("formula", FORMULAS)
def test_the_command_can_give_every_formula_its_inputs(run, tmp_path, formula):
    command = ["assess", BREAM_FILE, "--out", tmp_path, "--m-formula", formula]
    command += ["--method", f"{__name__}:Tripwire"]
    assert formula in inspect.getsource(AssessOptions)  # its help
    values = {"gsi": 0.2, "temperature": 20}
    for name in set(FORMULAS[formula].needs) - {"Linf", "K"}:
        own = name in ("temperature", "longevity")
        status, _, error = run(*command)
        assert status == 2
        assert (f"--{name} X" if own else f"--m-input {name}=X") in error
        value = values.get(name, 3)
        command += [f"--{name}", value] if own else ["--m-input", f"{name}={value}"]
    with pytest.raises(FitBegan):
        run(*command)


@pytest.mark.parametrize(
    ("options", "name", "median"),
    [
        ({"formula": "hoenig", "longevity": 10}, "M", 4.22 * 10**-0.982 * np.exp(0.2)),
        ({"formula": "gunderson_dygert", "m_inputs": {"gsi": 0.2}}, "M", 0.03 + 1.68 * 0.2),
    ],
)
def test_a_formula_without_k_is_a_prior_on_m_itself(bream, options, name, median):
    plan = plan_for(bream, Request(model=CohortModel(yearly=True), **options))
    assert np.exp(plan.estimator.priors[name].loc) == pytest.approx(median, rel=0.05)


@pytest.fixture
def two_species(tmp_path):
    rows = pd.read_csv(BREAM_FILE)
    pd.concat([rows.assign(species="first"), rows.assign(species="second")]).to_csv(
        tmp_path / "two.csv", index=False
    )
    method = f"{__name__}:Tripwire"
    return "assess", tmp_path / "two.csv", "--by", "species", "--method", method


def test_a_bad_option_is_one_message_for_all_groups(run, two_species, tmp_path):
    out = tmp_path / "out"
    status, _, error = run(*two_species, "--out", out, "--maturity", 36, "--maturity-95", 30)
    assert status == 2
    assert error.count("Swap them") == 1
    assert not out.exists()


@pytest.mark.parametrize(("row", "reason"), [("second,220", "maturity"), ("second,22", "folder")])
def test_a_later_groups_fault_is_told_before_the_first_is_fitted(
    run, capsys, two_species, tmp_path, row, reason
):
    (tmp_path / "life.csv").write_text(f"species,maturity\nfirst,22\n{row}\n")
    if reason == "folder":
        (tmp_path / "out/second").mkdir(parents=True)
        (tmp_path / "out/second/thesis.txt").touch()
    with pytest.raises(FitBegan):
        run(*two_species, "--out", tmp_path / "out", "--life-history", tmp_path / "life.csv")
    _, later = capsys.readouterr().err.split("(second) will be left out")
    assert reason in later


def test_a_formula_takes_each_groups_own_longevity(two_species, tmp_path):
    (tmp_path / "life.csv").write_text("species,longevity\nfirst,8\nsecond,12\n")
    options = AssessOptions(m="0.3", m_formula="hoenig", life_history=str(tmp_path / "life.csv"))
    data = lfbayes.read_groups(tmp_path / "two.csv", "species")["first"]
    reading = DataOptions(by=["species"])
    found = options.arguments(reading) | options.by_group(reading, SourceOptions())(data)
    assert (found["m"], found["formula"], found["longevity"]) == (None, "hoenig", 8)


@pytest.mark.parametrize(
    ("options", "outcome"),
    [
        ("--maturity 22", 22),
        ("--maturity 22 --maturity-95 26", (22, 26)),
        ("--maturity 22:26", "--maturity 22 --maturity-95 26"),
        ("--maturity-95 26", "needs --maturity"),
    ],
)
def test_each_length_of_maturity_has_its_own_option(run, tmp_path, monkeypatch, options, outcome):
    def assess(_data, **given):
        assert given["maturity"] == outcome
        raise InputError("it got through.")

    monkeypatch.setattr(lfbayes, "assess", assess)
    status, _, error = run("assess", BREAM_FILE, "--out", tmp_path, *options.split())
    assert status == 2 and (outcome if isinstance(outcome, str) else "got through") in error


def test_an_assessment_passes_its_draws_to_the_sampler(bream):
    @dataclass(frozen=True)
    class Counting(lfbayes.Estimator):
        def sample(self, data, *, draws=7):
            raise FitBegan(draws)

    for draws, expected in ((None, "7"), (900, "900")):
        with pytest.raises(FitBegan, match=expected):
            lfbayes.assess(bream, Counting(), draws=draws)


@pytest.mark.parametrize("given", [{"priors": {"F_over_M": 1}}, {"bounds": {"F_over_M": (1, 2)}}])
def test_f_over_m_takes_only_a_range(given):
    with pytest.raises(InputError, match="only a 95% range"):
        CohortModel(**given)


@pytest.mark.parametrize("priors", [{}, {"M": (0.6, 0.9)}])
def test_the_cohort_model_samples_f_over_m_only_if_it_knows_m(bream, priors):
    model = CohortModel(priors={"f_over_m": (0.5, 2), **priors})
    target, _ = in_float64(flatten)(model.bind(bream), {})
    assert ("F_over_M" in target.names) == bool(priors)
    assert model.settings()["F_over_M"] == pytest.approx((0.5, 2))


@pytest.mark.parametrize(("Linf", "codes"), [(42, []), (420, ["implausible_linf"])])
def test_a_bound_on_linf_in_another_unit_is_a_serious_warning(bream, Linf, codes):
    @dataclass(frozen=True)
    class Bounded(lfbayes.Estimator):
        bounds: dict = field(default_factory=lambda: {"Linf": (Linf, Linf)})

        def fit(self, data):
            estimate = {"Linf": Linf, "K": 0.5}
            return lfbayes.Fit(title="", method="own", data=data, estimate=estimate)

    warnings = lfbayes.fit(bream, Bounded()).warnings
    assert [one.code for one in warnings if one.severity == "serious"] == codes


@pytest.mark.parametrize(
    ("words", "named", "unnamed"),
    [
        ("assess", "--out", "--m"),
        ("assess --out report --Linf 42", "--linf", "--out"),
        ("fit --m 0.7", "lfbayes fit --help", "--damp"),
        ("choose --between pulses --pulses 1", "pulses", "seasons"),
    ],
)
def test_a_misused_command_names_only_what_would_help(run, words, named, unnamed):
    command, *options = words.split()
    status, _, error = run(command, BREAM_FILE, *options)
    assert status == 2 and named in error and unnamed not in error
