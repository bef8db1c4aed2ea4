import numpy as np
import pytest

from lfbayes.report.cells import setting_text


@pytest.mark.parametrize(
    ("name", "value", "text"),
    [
        ("sources", ("ages", "tags"), "ages, tags"),
        ("through", ("2020-07-02", 19.0), "length 19 on 2020-07-02"),
        ("maturity", (21, 25.5), "half at 21, 95% at 25.5"),
        ("M", (0.8, 0.4), "0.8, 0.4"),
        ("M", np.array([[0.8, 0.4], [0.7, 0.3]]), "0.8, 0.4; 0.7, 0.3"),
        ("catch_range", (15.5, 37.5), "15.5 to 37.5"),
        ("bounds", {"K": (0.1, 1.0), "C": (0.0, 0.0)}, "K: 0.1 to 1; C: fixed at 0"),
        ("model", {"bounds": {"K": (1, 2)}, "ages": (1, 2)}, "bounds (K: 1 to 2); ages: 1, 2"),
        ("effort", {2020: 123456.0}, "2020: 123456"),
        ("weight", {"a": 0.0000123456789}, "a: 0.0000123457"),
        ("seasonal", False, "no"),
        ("terms", (), "none"),
    ],
)
def test_only_a_range_is_printed_as_a_range(name, value, text):
    assert setting_text(name, value) == text
