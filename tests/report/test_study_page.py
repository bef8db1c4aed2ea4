import numpy as np
import pandas as pd
from matplotlib.figure import Figure

import lfbayes


def test_a_users_own_tables_are_shown_and_saved_under_safe_names(tmp_path):
    measures = ("bias", "error", "far_off", "coverage", "width")
    row = {"scenario": "$x^$", "method": "slca", "quantity": "K", "failures": 0, "seconds": 1.0}
    row |= {f"{name}{end}": 5.0 for name in measures for end in ("", "_se")}
    study = lfbayes.Study(
        title="A study",
        estimate={},
        settings={"replicates": 2},
        columns={name: np.array([value]) for name, value in row.items()},
        details={"Summary": {"own": np.array([1])}, "../<b>": {"own": np.array([2])}},
    )
    page = lfbayes.write_report(study, tmp_path).read_text(encoding="utf-8")
    assert "<h2>Summary</h2>" in page and "<h2>../&lt;b&gt;</h2>" in page
    saved = {path.name: pd.read_csv(path).iloc[0, 0] for path in (tmp_path / "tables").iterdir()}
    assert saved == {"summary.csv": "$x^$", "Summary_.csv": 1, "b.csv": 2}


def test_a_method_keeps_its_colour_where_another_has_no_value():
    columns = {"scenario": ["one"] * 2, "method": ["slca", "likelihood"], "quantity": ["K"] * 2}
    columns |= {"error": [9.0, 3.0], "error_se": [1.0, 1.0]}
    columns |= {"coverage": [np.nan, 90.0], "coverage_se": [np.nan, 2.0]}
    columns = {name: np.array(values) for name, values in columns.items()}
    study = lfbayes.Study(title="A study", estimate={}, columns=columns)

    def colours(measure):
        ax = lfbayes.plot.study(study, "K", measure, ax=Figure().add_subplot())
        return [points.lines[0].get_color() for points in ax.containers]

    slca, likelihood = colours("error")
    assert colours("coverage") == [likelihood] != [slca]
