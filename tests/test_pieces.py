"""Every piece under jit, vmap and grad, in both precisions, and against its top-level function."""

import inspect
from functools import partial
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import BREAM
from jax.flatten_util import ravel_pytree
from numpyro.infer.util import log_density

import lfbayes
from lfbayes import Growth, InputError, pieces
from lfbayes.backcalculation.kernels import METHODS
from lfbayes.mortality.kernels_natural import FORMULAS

# Each program runs once, so optimising it would only cost time.
quick_jit = partial(jax.jit, compiler_options={"xla_backend_optimization_level": 0})

DATA = lfbayes.example("bream")
CURVES = [
    Growth(40.3, 0.5, 0.3, 0.5, 0.55),
    lfbayes.GeneralizedGrowth(40.3, 0.6, 0.3, 0.5, 0.55, D=0.8),
    lfbayes.RestingGrowth(40.3, 0.5, 0.3, G=0.2, ts=0.55),
    lfbayes.RichardsGrowth(40.3, 0.8, 0.3, 0.5, 0.55, v=0.3),
]
each_curve = pytest.mark.parametrize(
    "growth",
    [CURVES[0], *(pytest.param(curve, marks=pytest.mark.slow) for curve in CURVES[1:])],
    ids=lambda curve: type(curve).__name__,
)

# Empty classes at both ends and in the middle; and classes beyond Linf, with and without fish.
EDGES = np.arange(4, 52, 4.0)
CATCH = np.array([0, 80, 400, 310, 0, 120, 60, 22, 9, 2, 0.0])
USED = np.arange(11) >= 3
MIDPOINTS = EDGES[1:] - 2
M_BY_CLASS = 0.7 * (28 / MIDPOINTS) ** 0.5
BY_AGE = np.array([[90, 300, 150, 60, 30], [120, 0, 170, 50, 20], [70, 280, 110, 0, 25.0]])
ONE_OF_EACH_KIND = ("bph_power", "sph_age", "sph_cubic", "fraser_lee", "fry")  # of back-calculation
KNOWN = {
    "temperature": 22.0, "longevity": 9.0, "age_mature": 2.0, "length": 20.0, "Winf": 900.0,
    "wet_weight": 200.0, "dry_weight": 50.0, "gsi": 0.2,
}  # fmt: skip


@pytest.fixture(autouse=True)
def float64():
    with jax.enable_x64(True):
        yield


def flat(tree):
    return np.concatenate([np.ravel(leaf) for leaf in jax.tree.leaves(tree)])


def assert_transforms(function, *arguments, float32=2e-3):
    """Check jit, vmap, float32, and the gradient in every number of the arguments that is not 0."""
    leaves, structure = jax.tree.flatten(arguments)
    ends = np.cumsum([np.size(leaf) for leaf in leaves])
    point = flat(leaves)

    def of_vector(x):
        parts = map(jnp.reshape, jnp.split(x, ends[:-1]), map(np.shape, leaves))
        return ravel_pytree(function(*structure.unflatten(parts)))[0]

    step = 1e-6
    moves = np.concatenate([np.zeros((1, point.size)), np.eye(point.size), -np.eye(point.size)])
    values = np.asarray(quick_jit(jax.vmap(of_vector))(point * (1 + step * moves)))
    expected = values[0]
    assert expected.dtype == np.float64 and np.isfinite(expected).all() and expected.any()
    weights = np.random.default_rng(0).uniform(1, 2, expected.size)
    weights /= np.where(expected == 0, 1, np.abs(expected)) * expected.size
    above, below = np.split(values[1:] @ weights, 2)

    @quick_jit
    @jax.value_and_grad
    def with_gradient(arguments):
        return ravel_pytree(function(*arguments))[0] @ weights

    value, gradients = with_gradient(arguments)
    gradient = point * flat(gradients)
    np.testing.assert_allclose([value, *(above + below) / 2], expected @ weights, atol=1e-7)
    differences = (above - below) / (2 * step)
    np.testing.assert_allclose(gradient, differences, rtol=1e-5, atol=1e-7, equal_nan=False)

    with jax.enable_x64(False):
        value, gradients = with_gradient(arguments)
    assert value.dtype == np.float32
    assert float(value) == pytest.approx(expected @ weights, abs=float32)
    np.testing.assert_allclose(
        point * flat(gradients), gradient, atol=float32 * np.abs(gradient).max()
    )
    return expected


def fresh(arrays):
    """Copies. JAX remembers the precision in which it first traced a NumPy array."""
    return jax.tree.map(np.array, arrays)


def test_every_public_function_is_tested_here():
    functions = {name for name in pieces.__all__ if not inspect.isclass(getattr(pieces, name))}
    source = Path(__file__).read_text(encoding="utf-8")
    assert sorted(name for name in functions if f"pieces.{name}" not in source) == []


@each_curve
def test_catch_curves_transform(growth):
    def curves(growth, edges, catch):
        converted = pieces.length_converted_curve(growth, edges, catch, USED)
        cumulative = pieces.cumulative_curve(growth, edges, catch, USED)
        return pieces.catch_curve_z(growth, edges, catch, USED), converted.line[:5], cumulative.Z

    assert_transforms(curves, growth, EDGES, CATCH)


@each_curve
def test_the_seasonal_curve_transforms(growth):
    counts = np.outer([1, 0.7, 1.3], CATCH) + np.outer([0, 5, 9], CATCH > 0)

    def Z(growth, edges, counts, times):
        return pieces.seasonal_curve(growth, edges, counts, times, (1.0, 9.0)).Z

    assert_transforms(Z, growth, EDGES, counts, np.array([0.1, 0.45, 0.8]))


@each_curve
def test_vpa_by_length_transforms(growth):
    assert_transforms(pieces.vpa_by_length, growth, EDGES, CATCH, M_BY_CLASS, 0.8)


@pytest.mark.slow
def test_joness_analysis_transforms():
    jones = partial(pieces.vpa_by_length, method="jones", plus_group=False)
    assert_transforms(jones, BREAM, EDGES[:9], CATCH[:8], 0.7, 0.8)


@pytest.mark.parametrize(
    ("catch", "options"),
    [
        (BY_AGE[1], {"plus_group": True}),
        pytest.param(BY_AGE, {"method": "pope"}, marks=pytest.mark.slow),
        (BY_AGE, {"plus_group": True, "tie_oldest_F": True}),
    ],
)
def test_vpa_by_age_transforms(catch, options):
    def vpa(catch, M, terminal_F, dt):
        return pieces.vpa_by_age(catch, M, terminal_F, dt=dt, **options)

    assert_transforms(vpa, catch, M_BY_CLASS[:5], np.linspace(0.2, 0.6, 5), 0.5)


@each_curve
def test_the_per_recruit_models_transform(growth):
    def outcomes(growth, edges, ogives, weight, M, F, knife_edge):
        selected, mature = (pieces.logistic(fresh(MIDPOINTS), *ogive) for ogive in ogives)
        life = pieces.schedule(growth, edges, selected, mature, *weight)
        return pieces.thompson_bell(life, M, F), pieces.beverton_holt(growth, M[5], F, *knife_edge)

    ogives = [(12.0, 16.0), (20.0, 25.0)]
    knife_edge = (14.0, 5.0, 900.0, -0.2)
    assert_transforms(outcomes, growth, EDGES, ogives, (0.01, 3.1), M_BY_CLASS, 0.6, knife_edge)


def test_reference_points_transform():
    def points(growth, M, Lc):
        return pieces.reference_points(lambda F: pieces.beverton_holt(growth, M, F, Lc), M)

    assert_transforms(points, BREAM, 0.7, 12.0)


@each_curve
def test_every_formula_of_m_transforms_and_is_that_of_natural_mortality(growth):
    def predictions(growth, known):
        return [pieces.empirical_m(name, growth, schooling=True, **known) for name in FORMULAS]

    found = assert_transforms(predictions, growth, KNOWN)
    table = lfbayes.natural_mortality(growth, unit="cm", schooling=True, **KNOWN).table
    np.testing.assert_allclose(found, table["M"], rtol=1e-12)


@pytest.fixture(scope="module")
def back_calculate():
    rng = np.random.default_rng(0)
    age = np.tile([2.0, 3.0, 4.0, 5.0], 20)
    length = 40 * -np.expm1(-0.35 * age) * rng.lognormal(0, 0.12, 80)
    radius = 0.08 * (length - 2) ** 1.1 * rng.lognormal(0, 0.01, 80)
    fish = np.array([0, 1, 2])
    marks = lfbayes.Marks(
        id=np.arange(80), length=length, radius=radius, age=age,
        fish=fish, mark=[2, 2, 3], mark_radius=radius[fish] * [1, 0.7, 0.9],
    )  # fmt: skip
    given = {"L0": 4.0, "S0": 0.2, "w": 1.0, "gap": 0.5}
    return partial(lfbayes.back_calculate, marks, given=given)


@pytest.mark.parametrize(
    "method",
    [
        name if name in ONE_OF_EACH_KIND else pytest.param(name, marks=pytest.mark.slow)
        for name in METHODS
    ],
)
def test_back_calculation_transforms_and_is_that_of_back_calculate(method, back_calculate):
    def lengths(measured, coefficients, mark_age, age):
        return pieces.back_calculation(method, *measured, *coefficients, mark_age=mark_age, age=age)

    back_calculated = back_calculate([method])
    marks = back_calculated.marks
    measured = (marks.mark_radius, marks.radius[marks.fish], marks.length[marks.fish])
    coefficients = list(back_calculated.tables["coefficients"]["value"])
    arguments = (measured, coefficients, 1.0 * marks.mark, marks.age[marks.fish])
    np.testing.assert_allclose(
        assert_transforms(lengths, *arguments), back_calculated.table[method]
    )


@pytest.mark.parametrize(
    ("method", "coefficients", "expected"),
    [("monastyrsky", (2.0,), 10), ("watanabe_kuroki", (10.0, 1.0), 20)],
)
def test_a_formula_takes_just_the_coefficients_that_it_needs(method, coefficients, expected):
    assert pieces.back_calculation(method, 2, 4, 40, *coefficients) == pytest.approx(expected)


def test_the_catch_curves_are_those_of_the_top_level():
    catch = DATA.pooled()
    for top, Z_of in [
        (lfbayes.catch_curve, pieces.catch_curve_z),
        (lfbayes.cumulative_catch_curve, lambda *given: pieces.cumulative_curve(*given).Z),
    ]:
        result = top(DATA, BREAM)
        Z = quick_jit(Z_of)(BREAM, DATA.edges, catch, result.table["used"].to_numpy())
        assert float(Z) == pytest.approx(result.estimate["Z"], rel=1e-10)
    result = lfbayes.seasonal_catch_curve(DATA, BREAM)
    ages = result.settings["age_range"]
    curve = quick_jit(pieces.seasonal_curve)(BREAM, DATA.edges, DATA.counts, DATA.times, ages)
    assert float(curve.Z) == pytest.approx(result.estimate["Z"], rel=1e-10)


def test_the_vpas_are_those_of_the_top_level():
    hake = lfbayes.example("hake")
    growth = Growth(130, 0.1)
    result = lfbayes.vpa.by_length(hake, growth, m=0.28, terminal_f=0.28)
    found = quick_jit(pieces.vpa_by_length)(growth, hake.edges, hake.counts[0], 0.28, 0.28)
    np.testing.assert_allclose([found.N, found.F], [result.N, result.F], rtol=1e-10)

    values = BY_AGE + 1
    catch = lfbayes.vpa.ByAge(values=values, ages=range(1, 6), years=range(2001, 2004))
    result = lfbayes.vpa.by_age(catch, m=0.3, terminal_f=0.5)
    found = pieces.vpa_by_age(values, 0.3, 0.5)
    np.testing.assert_allclose([found.N, found.F], [result.N, result.F], rtol=1e-10)


def test_the_per_recruit_models_are_those_of_the_top_level():
    result = lfbayes.yield_per_recruit(BREAM, m=0.75, Lc=14, t0=-0.2)
    table = result.table
    for name, values in pieces.beverton_holt(BREAM, 0.75, table["F"].values, 14, t0=-0.2).items():
        np.testing.assert_allclose(values, table[name], rtol=1e-10)

    ogives = {"selection": (12, 16), "maturity": (20, 25)}
    result = lfbayes.thompson_bell(BREAM, m=0.75, weight=(0.01, 3), unit="cm", **ogives)
    edges = np.linspace(0, BREAM.Linf, 61)
    shares = [pieces.logistic((edges[1:] + edges[:-1]) / 2, *ogive) for ogive in ogives.values()]
    outcome = partial(pieces.thompson_bell, pieces.schedule(BREAM, edges, *shares, 0.01), 0.75)
    curves = quick_jit(jax.vmap(outcome))(result.table["F"].values)
    for name in ("yield", "biomass", "SPR"):
        np.testing.assert_allclose(curves[name], result.table[name], rtol=1e-8)
    points = quick_jit(lambda: pieces.reference_points(outcome, 0.75))()
    assert {name: float(F) for name, F in points.items()} == pytest.approx(dict(result.estimate))


def test_classes_beyond_linf_add_nothing_per_recruit():
    @quick_jit(static_argnums=0)
    def outcome(classes):
        life = pieces.schedule(CURVES[0], EDGES[: classes + 1], np.ones(classes), np.ones(classes))
        return pieces.thompson_bell(life, 0.7, 0.5)

    np.testing.assert_allclose(flat(outcome(11)), flat(outcome(10)), rtol=1e-12)


def test_the_padding_of_a_models_catches_changes_no_value_or_gradient():
    def total(growth, edges, catch):
        Z = pieces.catch_curve_z(growth, edges, catch, edges[1:] > 16)
        return Z + pieces.vpa_by_length(growth, edges, catch, 0.7, 0.8).F.sum()

    with_gradient = quick_jit(jax.value_and_grad(total))
    plain = with_gradient(BREAM, EDGES[:9], CATCH[:8])
    padded = with_gradient(BREAM, np.pad(EDGES[:9], (0, 3), "edge"), np.pad(CATCH[:8], (0, 3)))
    np.testing.assert_allclose(flat(padded), flat(plain), equal_nan=False)


def test_plain_input_gives_jax_arrays_in_the_callers_precision():
    growth = Growth(42, 1)
    edges = [10, 15, 20, 25, 30]
    catch = [400, 200, 90, 30]
    with jax.enable_x64(False):
        found = [
            pieces.catch_curve_z(growth, edges, catch, [1, 1, 1, 0]),
            pieces.vpa_by_length(growth, edges, catch, [1, 1, 1, 1], 1).F,
            pieces.vpa_by_age(catch, 1, 1).F,
            pieces.back_calculation("dahl_lea", [1, 2], 4, 30),
            pieces.empirical_m("then_age", longevity=8),
            pieces.beverton_holt(growth, 1, 1, 12)["yield"],
        ]
    for values in found:
        assert isinstance(values, jax.Array) and values.dtype == np.float32
        assert (np.asarray(values) > 0).all()


def test_the_likelihood_transforms_and_is_what_observe_adds():
    data = pieces.catches(DATA.subset(end="2020-03"))

    def likelihood(shares, dispersion, schooling):
        arrays = fresh(data)
        return pieces.log_likelihood(
            arrays, shares, dispersion=dispersion, schooling=schooling
        ).sum()

    def of_slope(slope, dispersion, schooling):
        shares = jax.nn.softmax(-slope * data.edges[1:], where=data.classes > 0)
        return jnp.broadcast_to(shares, data.counts.shape), dispersion, schooling

    assert_transforms(lambda *given: likelihood(*of_slope(*given)), 0.05, 0.5, 0.2)

    def model(shares, dispersion, schooling):
        pieces.observe(data, shares, dispersion=dispersion, schooling=schooling, outlier_share=0)

    given = of_slope(0.05, 0.5, 0.2)
    observed = quick_jit(lambda *given: log_density(model, given, {}, {})[0])(*given)
    assert float(observed) == pytest.approx(float(quick_jit(likelihood)(*given)))


@pytest.mark.slow
def test_expected_shares_transform():
    laid_out = pieces.catches(DATA.subset(end="2020-03"))

    def shares(growth, spread, fishery, birth, strength):
        data = fresh(laid_out)
        cohorts = pieces.Cohorts(data.born + birth, data.years, strength)
        parts = (pieces.Spread(*spread), pieces.Fishery(*fishery), cohorts)
        return pieces.expected_shares(growth, *parts, data.times, data.edges)[:3, :25]

    strength = np.linspace(-0.3, 0.3, len(laid_out.born))
    assert_transforms(shares, BREAM, (0.06, 0.07, 0.06), (1.75, 1.0, 12.6, 15.7), 0.3, strength)


@pytest.mark.parametrize(
    ("piece", "call"),
    [
        ("catch_curve_z", lambda x: lfbayes.catch_curve(DATA, Growth(42, x))),
        ("catch_curve_z", lambda x: lfbayes.catch_curve(DATA, BREAM, M=x)),
        ("catch_curve_z", lambda x: lfbayes.bayesian_catch_curve(DATA, Growth(42, x))),
        ("cumulative_curve", lambda x: lfbayes.cumulative_catch_curve(DATA, Growth(42, x))),
        ("seasonal_curve", lambda x: lfbayes.seasonal_catch_curve(DATA, BREAM, age_range=(x, 4))),
        ("vpa_by_length", lambda x: lfbayes.vpa.by_length(DATA, BREAM, m=0.7, terminal_f=x)),
        ("vpa_by_age", lambda x: lfbayes.vpa.by_age(x * BY_AGE, m=0.7, terminal_f=0.5)),
        ("back_calculation", lambda x: lfbayes.back_calculate(None, given={"c": x})),
        ("empirical_m", lambda x: lfbayes.natural_mortality(BREAM, temperature=x)),
        ("beverton_holt", lambda x: lfbayes.yield_per_recruit(BREAM, m=0.7, Lc=x)),
        ("thompson_bell", lambda x: lfbayes.thompson_bell(BREAM, m=0.7, F=x * jnp.ones(3))),
        ("", lambda x: lfbayes.mean_length_mortality(DATA, Growth(42, x))),
    ],
)
def test_a_top_level_function_names_its_piece_to_a_tracer(piece, call):
    assert not piece or piece in pieces.__all__
    for transformed, x in [(jax.grad(call), 0.5), (jax.jit(call), 0.5), (jax.vmap(call), EDGES)]:
        with pytest.raises(InputError, match=rf"lfbayes\.pieces.{piece}"):
            transformed(x)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: pieces.back_calculation("fraser", 1, 2, 30), "fraser_lee"),
        (lambda: pieces.back_calculation("fraser_lee", 1, 2, 30), r"\(c\)"),
        (lambda: pieces.back_calculation("sph_linear", 1, 2, 30, 1), r"\(a, b\)"),
        (lambda: pieces.back_calculation("bph_age", 1, 2, 30, 1, 1, 1), "mark_age"),
        (lambda: pieces.empirical_m("pauly", BREAM), "temperature"),
        (lambda: pieces.empirical_m("then_growth"), "growth"),
        (lambda: pieces.empirical_m("then_age", longevty=8), "longevity"),
        (lambda: pieces.vpa_by_length(BREAM, MIDPOINTS, CATCH, 1, 1), "edge"),
        (lambda: pieces.vpa_by_age(BY_AGE, 1, 1, method="jones"), "pope"),
    ],
)
def test_a_piece_says_what_it_lacks(call, named):
    with pytest.raises(InputError, match=named):
        call()
