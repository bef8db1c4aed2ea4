import jax
import numpy as np
import pytest
from helpers import BREAM, table

import lfbayes
from lfbayes import Growth, InputError, catch_curve, powell_wetherall

GROWTH = Growth(Linf=60.0, K=0.4)


def steady_state(Z, edges):
    """Catches of a fully selected stock, integrated exactly."""
    return table((edges[:-1] + edges[1:]) / 2, -np.diff(1e6 * (1 - edges / 60) ** (Z / 0.4)))


def peer_case(reference, name):
    case = reference("mortality_vpa")["catch_curve"][name]
    return case, table(case["mid_lengths"], case["catch"]), Growth(Linf=case["Linf"], K=case["K"])


@pytest.mark.parametrize("name", ["goatfish", "synLFQ3"])
def test_reference_catch_curves(reference, name):
    case, data, growth = peer_case(reference, name)
    result = catch_curve(
        data, growth, catch_range=(case["first_mid_length"], case["last_mid_length"])
    )
    classic = {"Z": result.estimate["Z"], **result.tables["classic_ogive"].iloc[0]}
    assert classic == pytest.approx({key: case[key] for key in result.estimate}, rel=1e-9)
    assert result.settings["Z_se"] == pytest.approx(case["se"], rel=1e-9)
    assert result.interval["Z"] == pytest.approx(case["interval95"], rel=1e-9)
    assert np.quantile(result.draws["Z"], [0.025, 0.975]) == pytest.approx(
        case["interval95"], rel=0.03
    )


def test_the_automatic_range_ends_at_five_fish_and_a_rising_line_is_no_z(reference):
    _, data, growth = peer_case(reference, "goatfish")
    assert catch_curve(data, growth).settings["catch_range"] == (13.5, 18.5)
    with pytest.raises(InputError, match="rises"):
        catch_curve(data, growth, catch_range=(7.5, 11.5))


def test_reference_powell_wetherall_and_its_errors(reference, alba):
    case, result = (
        reference("mortality_vpa")["powell_wetherall"],
        powell_wetherall(alba, catch_range=(2.5, 9.5)),
    )
    assert result.estimate == pytest.approx({key: case[key] for key in result.estimate}, rel=1e-9)
    errors = result.settings["Linf_se"], result.settings["Z_over_K_se"]
    assert errors == pytest.approx((0.350370, 0.103691), abs=1e-6)


@pytest.mark.parametrize("Z", [0.6, 1.5])
def test_a_steady_state_returns_its_parameters(Z):
    data = steady_state(Z, np.arange(10, 60.1, 0.5))
    assert catch_curve(data, GROWTH).estimate["Z"] == pytest.approx(Z, rel=1e-3)
    assert catch_curve(data.with_plus_group(30), GROWTH).estimate["Z"] == pytest.approx(Z, rel=1e-3)
    assert powell_wetherall(data).estimate == pytest.approx(
        {"Linf": 60, "Z_over_K": Z / 0.4}, rel=0.01
    )


def selected(Linf, K, M, F, L50, L95, width):
    """The catch of a steady state, integrated over age in small steps."""
    step = 0.001
    length = Linf * (1 - np.exp(-K * np.arange(step / 2, 12 / M, step)))
    selection = 1 / (1 + 19 ** ((L50 - length) / (L95 - L50)))
    deaths = (M + F * selection) * step
    edges = np.arange(0, Linf + width, width)
    catch, _ = np.histogram(length, edges, weights=selection * np.exp(deaths / 2 - deaths.cumsum()))
    return lfbayes.LengthFrequencies(edges=edges, counts=np.round(20_000 * catch / catch.sum()))


@pytest.mark.parametrize("is_m_given", [True, False])
@pytest.mark.parametrize(
    "stock",
    [
        (26, 0.9, 1.4, 1.6, 11, 13, 1),
        (90, 0.2, 0.3, 0.7, 30, 44, 2),  # an ogive that goes on rising beyond the highest point
        (45, 0.5, 0.9, 0.3, 14, 16.5, 2),  # one that rises within two classes
    ],
)
def test_the_ogive_of_a_steady_state_is_its_gears(stock, is_m_given):
    Linf, K, M, _, L50, L95, _ = stock
    result = catch_curve(selected(*stock), Growth(Linf, K), m=M if is_m_given else None)
    for name, truth in {"L50": L50, "L95": L95}.items():
        assert result.estimate[name] == pytest.approx(truth, rel=0.005 if is_m_given else 0.02)
        assert result.interval[name][0] < truth < result.interval[name][1]


def test_l50_rises_steadily_with_m():
    data = selected(26, 0.9, 1.4, 1.6, 11, 13, 1)
    found = [
        catch_curve(data, Growth(26, 0.9), catch_range=(14.5, 21.5), m=M).estimate["L50"]
        for M in (0.2, 0.5, 1.0, 1.4, None, 2.0, 2.9)  # without M it is half of Z, so 1.5
    ]
    assert (np.diff(found) > 0).all()


@pytest.mark.parametrize(("start", "is_flagged"), [(33, True), (47, False)])
def test_a_line_through_partly_selected_classes_is_flagged(start, is_flagged):
    data = selected(90, 0.2, 0.3, 0.7, 30, 44, 2)
    result = catch_curve(data, Growth(90, 0.2), catch_range=(start, None))
    assert ("partly_selected_classes" in [one.code for one in result.warnings]) == is_flagged


def test_a_stock_that_is_all_selected_has_no_ogive():
    result = catch_curve(steady_state(1, np.arange(10, 60.0)), GROWTH, catch_range=(20, 40))
    assert list(result.estimate) == ["Z"]


def test_fish_beyond_linf_are_counted_in_a_warning():
    result = catch_curve(steady_state(0.6, np.arange(10, 60.0)), GROWTH._replace(Linf=50.0))
    assert any("reach Linf" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("lengths", "message"), [((70, 80), "no class"), ((30, 20), "reversed"), ((20, 22), "three")]
)
def test_impossible_ranges_are_refused(lengths, message):
    with pytest.raises(InputError, match=message):
        catch_curve(steady_state(1, np.arange(10, 60.0)), GROWTH, catch_range=lengths)


def test_the_classic_steps_of_an_assessment_compile_nothing(bream, caplog):
    growth = BREAM._replace(K=np.linspace(0.4, 0.6, 7))
    with jax.log_compiles():
        catch_curve(bream, growth, m=0.7)
        lfbayes.bayesian_catch_curve(bream, growth)
        lfbayes.natural_mortality(growth, temperature=20, longevity=8, age_mature=2)
        lfbayes.score(lfbayes.restructure(bream), BREAM)
        lfbayes.length_at(BREAM, np.arange(11))
    assert not caplog.records


def test_each_draw_of_growth_has_its_own_line(bream):
    K = np.linspace(0.4, 0.6, 7)
    Z = lfbayes.cumulative_catch_curve(bream, BREAM._replace(K=K)).draws["Z"].reshape(-1, len(K))
    alone = lfbayes.cumulative_catch_curve(bream, BREAM).estimate["Z"]
    np.testing.assert_allclose(np.median(Z, axis=0), alone * K / BREAM.K, rtol=0.01)
