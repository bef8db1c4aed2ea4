"""The batching layer, on small functions whose answers are known."""

import threading
from contextlib import contextmanager

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from helpers import as_on_a_gpu
from hypothesis import given
from hypothesis import strategies as st

import lfbayes
from lfbayes.runtime.batches import map_tasks, rowwise_each, run
from lfbayes.runtime.executors import Deferred
from lfbayes.runtime.hardware import Hardware
from lfbayes.runtime.padding import Chunks
from lfbayes.runtime.programs import Program


def power(exponent, x):
    return x**exponent


def scaled(factor, row):
    return {"sum": factor * row.sum()}


def outer_sum(x):
    return jnp.sum(jnp.outer(x, x))


def refuse_pairs(x):
    if x.shape == (2,):
        raise lfbayes.InputError("no pairs")
    return x.sum()


@contextmanager
def batch_sizes():
    """The leading size of every call to a device."""
    sizes = []
    run_batch = Program._run_batch

    def spy(self, jobs, size):
        sizes.append(size)
        return run_batch(self, jobs, size)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Program, "_run_batch", spy)
        yield sizes


@pytest.mark.parametrize("hardware", [lfbayes.using, as_on_a_gpu])
@given(lengths=st.lists(st.integers(1, 70), min_size=1, max_size=3))
def test_every_row_comes_back_in_its_place(hardware, lengths):
    tables = [(i + 2.0, np.arange(2.0 * n).reshape(n, 2)) for i, n in enumerate(lengths)]
    with hardware():
        found = rowwise_each(scaled, tables)
    for (factor, rows), result in zip(tables, found, strict=True):
        np.testing.assert_array_equal(result["sum"], factor * rows.sum(axis=1))


@given(count=st.integers(1, 40), fill=st.integers(1, 8))
def test_blocks_have_one_size_and_join_to_the_rows_they_were_cut_from(count, fill):
    rows = 10.0 * np.arange(count)
    blocks = Chunks(count, 8, fill)
    assert blocks.indices.shape[1] == 8 and max(blocks.lengths) <= fill
    joined = blocks.join({"rows": rows[indices]} for indices in blocks.indices)
    np.testing.assert_array_equal(joined["rows"], rows)


def test_tasks_of_unequal_length_share_their_batches():
    def task(times):
        x = np.float64(1.1)
        for _ in range(times):
            x = run(power, [(x,)], 2)[0]
        return x

    with as_on_a_gpu(), batch_sizes() as sizes:
        found = map_tasks(task, [0, 3, 1, 2] * 10)
    np.testing.assert_allclose(found, [1.1, 1.1**8, 1.1**2, 1.1**4] * 10)
    assert sizes == [128, 128, 16]  # 30, 20 and 10 jobs


def test_a_batch_is_cut_to_the_memory_budget():
    jobs = [(np.full(1000, float(i)),) for i in range(20)]  # each makes an array of 8 MB
    with as_on_a_gpu(memory=0.04), batch_sizes() as sizes:
        found = run(outer_sum, jobs)
    assert sizes == [4] * 5
    np.testing.assert_allclose(found, 1e6 * np.arange(20) ** 2)


@pytest.mark.parametrize("hardware", [lfbayes.using, as_on_a_gpu])
def test_a_failed_task_spoils_no_other(hardware):
    executor = Deferred(map_tasks)
    with hardware():
        futures = [executor.submit(run, refuse_pairs, [(np.ones(n),)]) for n in (1, 2, 3)]
        assert [futures[0].result(), futures[2].result()] == [[1], [3]]
    with pytest.raises(lfbayes.InputError, match="no pairs"):
        futures[1].result()


@pytest.mark.parametrize("hardware", [lfbayes.using, as_on_a_gpu])
def test_an_interrupt_stops_the_tasks_that_are_running(hardware):
    begun = threading.Event()
    ended = threading.Event()

    def task(endless):
        if not endless:
            begun.wait(10)
            raise KeyboardInterrupt
        try:
            while True:
                begun.set()
                run(power, [(1.0,)], 2)
        finally:
            ended.set()

    with hardware(), pytest.raises(KeyboardInterrupt):
        map_tasks(task, [False, True])
    assert not begun.is_set() or ended.wait(60)


def test_settings_nest_and_end_with_their_block():
    def third():
        return run(power, [(3.0,)], -1)[0]

    with lfbayes.using(precision="float32"):
        with lfbayes.using(memory=1):
            assert third() == float(np.float32(1 / 3)) and third().dtype == np.float64
        assert not jax.config.jax_enable_x64
    assert third() == 1 / 3


def test_a_missing_device_is_named_with_how_to_fix_it(run):
    if jax.default_backend() == "gpu":
        pytest.skip("there is a GPU")
    status, _, stderr = run("fit", "unread.csv", "--device", "gpu")
    assert status == 2 and "no GPU" in stderr and "[cuda]" in stderr
    with pytest.raises(lfbayes.InputError, match="float32"), lfbayes.using(precision="half"):
        pass


@pytest.mark.parametrize("room", [4, 0])
def test_a_batch_that_exhausts_the_memory_is_halved_until_it_fits(monkeypatch, room):
    run_batch = Program._run_batch

    def limited(self, jobs, size):
        if size > room:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory")
        return run_batch(self, jobs, size)

    monkeypatch.setattr(Program, "_run_batch", limited)
    program = Program(jnp.square, (), Hardware(vectorised=True))
    jobs = [(np.float64(i),) for i in range(10)]
    if room:
        assert program.run_stacked(jobs) == [i**2 for i in range(10)]
    else:
        with pytest.raises(lfbayes.InputError, match="too little free memory"):
            program.run_stacked(jobs)
