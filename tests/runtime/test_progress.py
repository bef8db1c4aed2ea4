import re

import pytest

from lfbayes.runtime.progress import one_bar, progress_bar, stage


def test_the_stages_of_a_job_share_one_bar_that_only_rises(capsys):
    with one_bar(True):
        with stage("Searching"):
            pass
        for label in ("Sampling", "Sampling further"):
            with one_bar(True), progress_bar(label, True) as report:
                report(0.7)
                report(0.7)
    shown = capsys.readouterr().err
    percentages = [int(number) for number in re.findall(r"(\d+)%", shown)]
    assert shown.count("\n") == 1
    assert all(label in shown for label in ("Searching", "Sampling further", "Done"))
    assert percentages == sorted(percentages) and percentages[-1] == 100


def test_no_bar_shows_unasked_or_before_an_error_in_the_input(capsys):
    with one_bar(False), stage("Searching"):
        pass
    with pytest.raises(ValueError, match="bad"), one_bar(True):
        raise ValueError("bad")
    assert capsys.readouterr().err == ""
