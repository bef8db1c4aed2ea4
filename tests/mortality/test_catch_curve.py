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
    assert result.estimate == pytest.approx({key: case[key] for key in result.estimate}, rel=1e-9)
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
        lfbayes.natural_mortality(growth, temperature=20, longevity=8, age_mature=2)
        lfbayes.score(lfbayes.restructure(bream), BREAM)
        lfbayes.length_at(BREAM, np.arange(11))
    assert not caplog.records


def test_draws_give_the_same_lines_in_blocks(bream, monkeypatch):
    growth = BREAM._replace(K=np.linspace(0.4, 0.6, 7))
    whole = lfbayes.cumulative_catch_curve(bream, growth)
    monkeypatch.setattr("lfbayes.mortality.catch_curves.CELLS_AT_ONCE", 30_000)
    np.testing.assert_allclose(
        lfbayes.cumulative_catch_curve(bream, growth).draws["Z"], whole.draws["Z"]
    )
