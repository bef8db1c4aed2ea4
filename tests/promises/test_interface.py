"""The product may gain public names, arguments and flags, but never lose or change one.

interface.txt is what version 0.1.0 had. A later release adds a file of its own to RELEASED.
"""

import ast
import hashlib
from functools import reduce
from pathlib import Path

import pytest
from make_api import parameters

import lfbayes
from lfbayes.cli.main import app

RELEASED = {"interface.txt": "146c67b57721a4f8acdc16593455121da877723ea39dca9b4158933f9fe9d840"}


def released(name):
    return Path(__file__).with_name(name).read_text(encoding="utf-8")


def arguments(signature):
    """The positional arguments in order; each argument's default, or None; and any ``**``."""
    parsed = ast.parse(f"def f{signature}: pass").body[0].args
    positional = [one.arg for one in parsed.posonlyargs + parsed.args]
    names = positional + [one.arg for one in parsed.kwonlyargs]
    defaults = [None] * (len(positional) - len(parsed.defaults)) + parsed.defaults
    texts = [one and ast.unparse(one) for one in defaults + parsed.kw_defaults]
    return positional, dict(zip(names, texts, strict=True)), parsed.kwarg is not None


def broken_calls(promised, actual):
    """How a call that suited the promised signature could fail with the actual one."""
    old_order, old, old_open = arguments(promised)
    new_order, new, new_open = arguments(actual)
    faults = []
    if new_order[: len(old_order)] != old_order:
        faults.append("its positional arguments changed")
    if old_open and not new_open:
        faults.append("it takes no further keywords")
    for name, default in old.items():
        if name not in new:
            faults.append(f"it lost {name}")
        elif default not in (None, new[name]):
            faults.append(f"the default of {name} changed")
    return faults + [f"it needs {name}" for name in new if name not in old and new[name] is None]


def broken_promises(line):
    if line.startswith("lfbayes "):
        words = line.split()[1:]
        path = [word for word in words if word.islower() and not word.startswith("-")]
        command = reduce(lambda parent, word: parent[word], path, app)
        known = command.assemble_argument_collection(default_parameter=app.default_parameter)
        flags = {name for one in known for name in one.names}
        return [f"it lost {word}" for word in words if word not in {*path, *flags}]
    name, bracket, rest = line.partition("(")
    try:
        thing = reduce(getattr, name.split(".")[1:], lfbayes)
    except AttributeError:
        return ["it is gone"]
    return broken_calls(bracket + rest, parameters(thing)) if bracket else []


@pytest.mark.parametrize("name", RELEASED)
def test_the_released_list_has_not_been_edited(name):
    assert hashlib.sha256(released(name).encode()).hexdigest() == RELEASED[name]


@pytest.mark.parametrize("name", RELEASED)
def test_everything_released_can_still_be_called_in_the_same_way(name):
    faults = {line: broken_promises(line) for line in released(name).splitlines()}
    assert {line: found for line, found in faults.items() if found} == {}


@pytest.mark.parametrize(
    ("actual", "kept"),
    [
        ("(a, b=1, *, c=2)", True),
        ("(a=0, b=1, d=3, *, e=4, c=2)", True),
        ("(b, a=1, *, c=2)", False),
        ("(a, *, b=1, c=2)", False),
        ("(a, b=1)", False),
        ("(a, b=2, *, c=2)", False),
        ("(a, b, *, c=2)", False),
        ("(a, b=1, *, c=2, d)", False),
    ],
)
def test_a_gain_keeps_the_promise_and_a_change_breaks_it(actual, kept):
    assert (broken_calls("(a, b=1, *, c=2)", actual) == []) == kept


def test_a_lost_name_or_flag_breaks_the_promise():
    assert broken_promises("lfbayes.vanished(data)") == ["it is gone"]
    assert broken_promises("lfbayes vpa length --m --vanished") == ["it lost --vanished"]
