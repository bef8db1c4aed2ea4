"""The studies behind docs/accuracy.md still run."""

from pathlib import Path

import gear_study
import pandas as pd
import pytest

import lfbayes
from lfbayes.runtime.executors import InProcess
from lfbayes.studies.design import read_design

ROOT = Path(__file__).parents[2]
SPECS = sorted((ROOT / "benchmarks" / "specs").glob("*.toml"))


@pytest.mark.parametrize("spec", SPECS, ids=lambda path: path.stem)
def test_a_benchmark_is_a_valid_study_that_the_docs_name(spec):
    design = read_design(spec).with_code()
    assert not any(isinstance(method, str) for method in design.methods.values())
    pages = [ROOT / "docs" / "accuracy.md", ROOT / "benchmarks" / "README.md"]
    assert any(spec.name in page.read_text(encoding="utf-8") for page in pages)


def test_the_table_of_gears_counts_directions_and_claims():
    # Effort rises under the seed 0, falls under 3, and is steady under 6.
    rows = [(0, 0.5, 1), (0, 0.2, 1), (3, 0.5, 0), (3, 0.4, 0), (6, 0.5, -1), (6, 0.5, -1)]
    years = pd.DataFrame(rows, columns=["seed", "SPR", "claim"])
    found = gear_study.summary(years.assign(truth=0.5, low=0.3, high=0.6))
    assert list(found[["direction", "claimed rightly", "claimed falsely"]]) == [0.5, 0.5, 1]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["growth", "status", "ages", "mean_length_trend"])
def test_the_first_replicate_of_a_benchmark_has_no_failure(name, tmp_path):
    spec = ROOT / "benchmarks" / "specs" / f"{name}.toml"
    text = spec.read_text().replace(
        f"replicates = {read_design(spec).replicates}", "replicates = 1"
    )
    (tmp_path / "spec.toml").write_text(text)
    study = lfbayes.run_study(
        tmp_path / "spec.toml", tmp_path / "out", executor=InProcess(), progress=False
    )
    assert not study.warnings
    assert study.table["error"].notna().all()
