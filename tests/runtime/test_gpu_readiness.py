"""What can be known of a GPU's results without one."""

import json
import os
import re
import subprocess
import sys

import jax
import numpy as np
import pytest
from helpers import as_on_a_gpu, assert_same_answer, small_stocks

import lfbayes
from lfbayes.inference.target import flatten
from lfbayes.runtime.hardware import Hardware
from lfbayes.runtime.programs import Program, stacked

STOCKS = small_stocks(3)
SHORT = {"sampler": "nuts", "draws": 250, "warmup": 150, "progress": False}


@pytest.fixture(scope="module")
def in_float64():
    """The reference answers, and one job of each program that it took to get them."""
    programs = {}
    run_one = Program.run_one

    def spy(self, job):
        programs[self] = job
        return run_one(self, job)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Program, "run_one", spy)
        results = {
            "elefan": [lfbayes.fit(data, lfbayes.Elefan()) for data in STOCKS],
            "fit": [lfbayes.fit(data) for data in STOCKS],
            "sample": lfbayes.sample(STOCKS[0], **SHORT),
        }
        lfbayes.bootstrap(STOCKS[0], lfbayes.Elefan(), resamples=2, progress=False)
        lfbayes.score(lfbayes.restructure(STOCKS[0]), lfbayes.Growth(np.linspace(30, 60, 100), 0.5))
        lfbayes.smooth_score(lfbayes.restructure(STOCKS[0]), results["fit"][0].growth)
    return results, programs


def test_every_hot_program_lowers_for_cuda_with_no_way_back_to_the_host(in_float64):
    names = set()
    for program, job in in_float64[1].items():
        batch = jax.tree.map(lambda leaf: np.stack([leaf] * 16), job)
        static = program.static
        if program.function.__name__ == "_rows":
            static = (*static[:2], True)
        vectorised = Program(program.function, static, Hardware(vectorised=True))
        with jax.enable_x64(True):
            jitted = stacked(vectorised)
            code = jax.export.export(jitted, platforms=["cuda"])(*batch)
        assert code.platforms == ("cuda",) and not code.ordered_effects + code.unordered_effects
        assert not re.search("callback|infeed|outfeed|stablehlo.send", code.mlir_module())
        names.add((static[0] if static[-1:] == (True,) else program.function).__name__)
    assert names >= {
        "_esp_of_group",
        "_smooth_esp_of_row",
        "_search",
        "descend",
        "_advance",
    }


def test_a_gear_can_be_traced_in_float32_after_float64():
    target, points = flatten(lfbayes.CohortModel(selection="normal").bind(STOCKS[0]), {})
    curves = jax.jit(lambda target, point: target.sites(point)["selectivity"])
    for dtype in (np.float64, np.float32):
        with jax.enable_x64(dtype is np.float64):
            lowered = curves.lower(*jax.tree.map(np.copy, (target, points[0])))
        assert lowered.out_info.dtype == dtype


def test_float32_gives_the_float64_estimates(in_float64):
    exact = in_float64[0]
    with lfbayes.using(precision="float32"):
        fits = lfbayes.fit_many(STOCKS, progress=False)
        search = lfbayes.fit(STOCKS[0], lfbayes.Elefan())
        posterior = lfbayes.sample(STOCKS[0], **SHORT)
    for found, expected in zip(fits, exact["fit"], strict=True):
        assert found.estimate["K"] != expected.estimate["K"]
        assert_same_answer(found, expected, sds=0.2)
        assert len(found.warnings) == len(expected.warnings)
    assert_same_answer(posterior, exact["sample"], sds=0.3)  # Monte Carlo error is about 0.07
    assert search.Rn == pytest.approx(exact["elefan"][0].Rn, rel=0.01)


@pytest.mark.slow
def test_many_stocks_get_the_answers_that_each_gets_alone(in_float64):
    named = dict(zip("abc", STOCKS, strict=True)) | {"none": "a file name"}
    fits = lfbayes.fit_many(named, keep_going=True, progress=False)
    assert [fits[name].interval for name in "abc"] == [fit.interval for fit in in_float64[0]["fit"]]
    assert isinstance(fits["none"], lfbayes.InputError)
    with pytest.raises(lfbayes.InputError, match=r"stock 'none'.*keep_going"):
        lfbayes.fit_many({"none": None}, progress=False)
    (posterior,) = lfbayes.sample_many(STOCKS[:1], **SHORT)
    assert posterior.interval == in_float64[0]["sample"].interval


@pytest.mark.slow
def test_vectorised_searches_give_the_same_answers(in_float64):
    with as_on_a_gpu():
        fits = lfbayes.fit_many(STOCKS[:2], lfbayes.Elefan(), progress=False)
    for found, expected in zip(fits, in_float64[0]["elefan"], strict=False):
        assert found.estimate == pytest.approx(expected.estimate, rel=1e-6)


@pytest.mark.slow
def test_vectorised_fits_and_chains_give_the_same_answers(in_float64):
    with as_on_a_gpu():
        fits = lfbayes.fit_many(STOCKS, progress=False)
        posteriors = lfbayes.sample_many(STOCKS, **SHORT)
    for found, expected in zip(fits, in_float64[0]["fit"], strict=True):
        assert_same_answer(found, expected, sds=0.01)
    assert_same_answer(posteriors[0], in_float64[0]["sample"], sds=0.3)


THREE_DEVICES = """
import json, jax, lfbayes
from helpers import as_on_a_gpu, small_stocks
assert jax.local_device_count() == 3
stocks = small_stocks(3)
posterior = lfbayes.sample(stocks[0], lfbayes.CohortModel(model_error=False), draws=100)
with as_on_a_gpu():
    fits = lfbayes.fit_many(stocks, lfbayes.Elefan())
print(json.dumps([posterior.draws["K"].tolist(), [fit.estimate for fit in fits]]))
"""


def test_three_devices_change_no_posterior_and_share_a_batch(in_float64):
    environment = os.environ | {"JAX_NUM_CPU_DEVICES": "3", "PYTHONPATH": os.pathsep.join(sys.path)}
    done = subprocess.run(
        [sys.executable, "-c", THREE_DEVICES], env=environment, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    draws, estimates = json.loads(done.stdout)
    alone = lfbayes.sample(STOCKS[0], lfbayes.CohortModel(model_error=False), draws=100)
    np.testing.assert_allclose(draws, alone.draws["K"], rtol=1e-9)
    for found, expected in zip(estimates, in_float64[0]["elefan"], strict=True):
        assert found == pytest.approx(expected.estimate, rel=1e-6)
