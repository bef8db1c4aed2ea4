from dataclasses import replace

import numpy as np

import lfbayes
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
