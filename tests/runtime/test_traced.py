"""A traced program is kept, and is used again only where it would be traced the same."""

import os
import subprocess
import sys
import time

import jax
import numpy as np
import numpyro.distributions as dist
import pytest

import lfbayes
from lfbayes.core.growth import length_at
from lfbayes.parameters.user_priors import UserPriors
from lfbayes.runtime import traced
from lfbayes.runtime.programs import shapes


def users_own(x):
    return x


@pytest.fixture(autouse=True)
def unchanged_source(monkeypatch):
    monkeypatch.setattr(lfbayes, "_IMPORTED_AT", time.time())


def test_each_function_and_shape_has_its_own_file():
    jobs = [(np.zeros(2),), (np.zeros(3),), (np.zeros(2, int),), ([np.zeros(2)],)]
    paths = [traced.path_for((one, shapes(job))) for one in (length_at, shapes) for job in jobs]
    assert None not in paths and len(set(paths)) == len(paths)


@pytest.mark.parametrize(
    "part",
    [
        users_own,
        lambda x: x,
        shapes((jax.tree_util.Partial(users_own),)),
        shapes((dist.Normal(0.0, 1.0),)),
    ],
)
def test_code_from_elsewhere_and_leaves_in_no_fixed_order_are_never_kept(part):
    assert traced.path_for((length_at, part)) is None


def test_nothing_is_kept_once_the_source_has_changed(monkeypatch):
    monkeypatch.setattr(lfbayes, "_IMPORTED_AT", 0.0)
    assert traced.path_for(length_at) is None


def test_a_program_is_traced_once_and_again_if_its_file_is_damaged(tmp_path):
    traces = []

    def trace():
        traces.append(1)
        return jax.export.export(jax.jit(lambda x: 2 * x))(np.float32(0)), jax.tree.structure(0)

    def traces_after_use():
        program, _ = traced.load_or_trace(path, trace)
        assert program.call(np.float32(4)) == 8
        return len(traces)

    path = tmp_path / "program"
    assert [traces_after_use(), traces_after_use()] == [1, 1]
    path.write_bytes(path.read_bytes()[:-1])
    assert [traces_after_use(), traces_after_use()] == [2, 2]


PRIORS = """
import jax, numpyro.distributions as dist
from lfbayes.parameters.user_priors import UserPriors
print(jax.tree.flatten(UserPriors({"K": dist.StudentT(4.0, 1.0, 2.0)}, {})))
"""


def test_priors_have_the_same_leaves_in_every_run():
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", PRIORS], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1
    prior = dist.TruncatedNormal(1.0, 2.0, low=0.5)
    again = jax.tree.map(lambda leaf: leaf, UserPriors({"K": prior}, {})).priors["K"]
    assert again.log_prob(0.7) == prior.log_prob(0.7)
