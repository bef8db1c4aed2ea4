from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import lfbayes
from lfbayes.results import storage
from lfbayes.results.posterior import by_draw, datatree


def test_a_saved_posterior_keeps_its_gears_and_names_with_slashes(bream, tmp_path):
    late = replace(bream.subset(start="2021"), measured=50)
    data = lfbayes.LengthFrequencies.of_gears({"net 1/2": bream, "línea": late})
    draws = {"K": np.arange(4.0), "net 1/2.L50": np.arange(4.0) + 10, "línea.L50": np.ones(4)}
    chains = {"net 1/2.L50": np.ones((2, 2)), "net 1/2.F": np.ones((2, 2, 3))}
    fit = lfbayes.Posterior(
        title="",
        method="own",
        data=data,
        estimate={name: values.mean() for name, values in draws.items()},
        draws=draws,
        columns={"net 1/2": np.arange(3.0)},
        details={"net 1/2": {"F/M": np.arange(2.0)}},
        datatree=datatree({"posterior": by_draw(chains, {})}, {}, "own"),
    )
    lfbayes.save(fit, tmp_path / "fit.nc")
    found = lfbayes.load(tmp_path / "fit.nc")
    assert found.to_dict() == fit.to_dict() and list(found.draws) == list(draws)
    assert found.draws["net 1/2.L50"].tolist() == [10, 11, 12, 13]
    assert list(found.columns) == ["net 1/2"] and list(found.details["net 1/2"]) == ["F/M"]
    assert found.datatree.posterior["net 1|2.F"].shape == (2, 2, 3)
    assert list(found.data.gears) == list(data.gears)
    assert found.data.gears["línea"].to_frame().equals(late.to_frame())
    assert set(found.data.gears["línea"].measured) == {50}


def test_every_kind_of_column_comes_back_and_xarray_sees_its_dimension(tmp_path):
    columns = {
        "used": np.array([True, False]),
        "gear": np.array(["línea", ""]),
        "date": np.array(["2020-01-15", "NaT"], "datetime64[D]"),
        "year": np.array([2020, 2021]),
        "F": np.array([0.5, np.nan]),
    }
    fit = lfbayes.Fit(
        title="",
        method="own",
        data=None,
        estimate={},
        draws={"a/b": np.arange(3.0)},
        columns=columns,
        details={"empty": {"x": np.zeros(0)}, "rows": {"row": np.arange(2), "x": np.ones(2)}},
        vectors={"v": np.arange(12.0).reshape(3, 2, 2)},
    )
    lfbayes.save(replace(fit, groups={"one": fit}), tmp_path / "fit.nc")
    found = lfbayes.load(tmp_path / "fit.nc")
    for one in (found, found.groups["one"]):
        assert type(one) is lfbayes.Fit and list(one.columns) == list(columns)
        for name, values in columns.items():
            assert one.columns[name].dtype.kind == values.dtype.kind
            np.testing.assert_array_equal(one.columns[name], values)
        np.testing.assert_array_equal(one.vectors["v"], fit.vectors["v"])
        assert one.tables["empty"].shape == (0, 1) and one.tables["rows"].shape == (2, 2)
    tree = xr.load_datatree(tmp_path / "fit.nc", engine="h5netcdf")
    assert tree["posterior"]["a|b"].sel(chain=0, draw=2) == 2
    assert tree["lfbayes_columns"].sizes == {"row": 2}


@pytest.fixture
def saved(bream, tmp_path):
    draws = {"K": np.linspace(0.4, 0.8, 500)}
    fit = lfbayes.Fit(title="", method="own", data=bream, estimate={"K": 0.625}, draws=draws)
    lfbayes.save(fit, tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def assert_refused(path, content):
    path.write_bytes(content)
    with pytest.raises(lfbayes.InputError):
        lfbayes.load(path)


def test_damage_anywhere_is_refused_before_hdf5_can_crash_on_it(saved, monkeypatch):
    sound = saved.read_bytes()
    assert lfbayes.load(saved).estimate["K"] == 0.625
    monkeypatch.setattr(xr, "load_datatree", lambda *_, **__: pytest.fail("HDF5 read the damage"))
    for at in [*range(0, len(sound), 29), *range(len(sound) - 200, len(sound))]:
        assert_refused(saved, sound[:at] + bytes([sound[at] ^ 4]) + sound[at + 1 :])
    for at in range(0, len(sound), 4096):
        assert_refused(saved, (sound[:at] + bytes(4096) + sound[at + 4096 :])[: len(sound)])
    for lost in (1, 64, 124, len(sound) // 2):
        assert_refused(saved, sound[:-lost])


@pytest.mark.parametrize(
    "changed", [{"format_version": 2}, {"format_version": "3"}, {"checksum": ""}]
)
def test_an_edited_version_or_checksum_attribute_is_refused(saved, changed):
    tree = xr.load_datatree(saved, engine="h5netcdf")
    tree.attrs |= changed
    assert_refused(saved, bytes(tree.to_netcdf(engine="h5netcdf")))


def test_an_old_file_whose_record_is_damaged_is_refused(tmp_path):
    old = (Path(__file__).parents[1] / "promises/stored/fit-2.nc").read_bytes()
    assert_refused(tmp_path / "fit.nc", old.replace(b'"estimate"', b'"estimata"'))


def test_a_later_version_is_refused_by_its_number(saved, monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(storage, "VERSION", 9876)
        lfbayes.save(lfbayes.load(saved), saved, overwrite=True)
    with pytest.raises(lfbayes.InputError, match="9876"):
        lfbayes.load(saved)
