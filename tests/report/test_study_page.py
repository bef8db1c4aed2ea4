import numpy as np
import pandas as pd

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
