"""Every public name says what it takes and returns, and its example runs."""

import doctest
import inspect

import matplotlib.pyplot as plt
import pytest
from docstring_parser import DocstringStyle, parse
from make_api import arguments, members, public

import lfbayes

PUBLIC = dict(public())
MEMBERS = {
    f"{name}.{member}": value
    for name, thing in PUBLIC.items()
    for member, value in members(thing).items()
}
DOCUMENTED = PUBLIC | MEMBERS
QUICK = ("data", "readers", "core")  # the examples of other folders wait for JAX to compile


def parsed(thing):
    return parse(inspect.getdoc(thing) or "", DocstringStyle.NUMPYDOC)


def entries(thing):
    """The text of each entry under Parameters or Attributes. One may serve ``a, b``."""
    return {
        name.strip(" *\\"): entry.description
        for entry in parsed(thing).params
        for name in entry.arg_name.split(",")
    }


def test_each_name_has_a_summary_and_each_argument_an_entry():
    faults = []
    for name, thing in DOCUMENTED.items():
        described = {}
        for owner in reversed(thing.__mro__) if inspect.isclass(thing) else [thing]:
            described |= entries(owner)
        if not parsed(thing).short_description:
            faults.append(f"{name} has no summary")
        faults += [f"{name}: {one}" for one in arguments(thing) or () if not described.get(one)]
    assert len(DOCUMENTED) > 150 and faults == []


def test_each_function_says_what_it_returns_and_lists_no_argument_that_it_lacks():
    faults = []
    for name, function in PUBLIC.items():
        if inspect.isclass(function):
            continue
        signature = inspect.signature(function)
        if signature.return_annotation not in (None, "None") and not parsed(function).many_returns:
            faults.append(f"{name} has no Returns section")
        if not any(one.kind is one.VAR_KEYWORD for one in signature.parameters.values()):
            faults += [f"{name}: {one}" for one in entries(function).keys() - arguments(function)]
    assert faults == []


def examples():
    for name, thing in DOCUMENTED.items():
        text = inspect.getdoc(thing) or ""
        test = doctest.DocTestParser().get_doctest(text, {"lfbayes": lfbayes}, name, name, 0)
        if test.examples:
            owner = PUBLIC[name if name in PUBLIC else name.rpartition(".")[0]]
            quick = owner.__module__.split(".")[1] in QUICK
            yield pytest.param(test, id=name, marks=[] if quick else [pytest.mark.slow])


@pytest.mark.parametrize("test", list(examples()))
def test_an_example_prints_what_it_shows(test, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    report = []
    outcome = runner.run(test, out=report.append)
    plt.close("all")
    assert outcome.failed == 0, "".join(report)
