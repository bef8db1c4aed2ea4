"""Warnings are strings with a code and a severity."""

import ast
import copy
import json
import pickle
import re
from pathlib import Path

import lfbayes
from lfbayes.warning import serious

ROOT = Path(__file__).parents[2]
SEVERITIES = ("serious", "caution", "note")


def test_a_warning_is_a_string_that_keeps_its_code_wherever_it_goes(tmp_path):
    warnings = serious("stuck", "It is stuck."), "A user's own."
    fit = lfbayes.Fit(title="", method="own", data=None, estimate={"K": 0.5}, warnings=warnings)
    lfbayes.save(fit, tmp_path / "fit.nc")
    for same in (
        lfbayes.load(tmp_path / "fit.nc"),
        pickle.loads(pickle.dumps(fit)),
        copy.deepcopy(fit),
    ):
        assert same.warnings == ("It is stuck.", "A user's own.")
        found = [(warning.code, warning.severity) for warning in same.warnings]
        assert found == [("stuck", "serious"), ("other", "caution")]
    printed = json.loads(json.dumps(fit.to_dict()))
    assert printed["warnings"] == ["It is stuck.", "A user's own."]
    assert printed["warning_details"][0] == {
        "code": "stuck",
        "severity": "serious",
        "text": "It is stuck.",
    }


def test_the_docs_list_every_code_under_its_one_severity():
    made = {
        (node.args[0].value, node.func.id)
        for path in (ROOT / "lfbayes").rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Call) and getattr(node.func, "id", None) in SEVERITIES
    }
    page = (ROOT / "docs" / "diagnostics.md").read_text(encoding="utf-8")
    _, table = page.split("| From | `serious` | `caution` | `note` |")
    listed = {
        (code, severity)
        for row in re.findall(r"^\|.*", table, re.M)
        for severity, cell in zip(SEVERITIES, row.split("|")[2:5], strict=True)
        for code in re.findall(r"`(\w+)`", cell)
    }
    assert made == listed
    assert len(dict(made)) == len(made)
