"""Ctrl-C stops a batch, keeps what is finished, and still works afterwards."""

import _thread
import itertools
import os
import signal
import sys
import time

import numpy as np
import pytest

import momentlp as mlp
from momentlp.batch import chunks, many, solve
from support.batches import perturbed

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
PROBLEM, MOMENTS, _ = mlp.examples.example_3(4)


@pytest.fixture(autouse=True)
def ctrl_c_after_three_tasks(monkeypatch):
    """The signal goes straight to Python. A real one may go to ECOS's handler, whose flag a solve
    that starts on another thread clears. test_ctrl_c.py sends real signals to ECOS."""
    finished = itertools.count(1)

    def next_size(*arguments):
        if next(finished) == 3:
            _thread.interrupt_main()
        return chunks.next_size(*arguments)

    for module in (solve, many):
        monkeypatch.setattr(module, "next_size", next_size)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, previous)


@pytest.mark.parametrize("threads", [1, 2])
@pytest.mark.parametrize("method", ["auto", "socp"])
def test_an_interrupted_batch_keeps_its_finished_items(method, threads):
    arguments = perturbed(PROBLEM, MOMENTS, 100_000)
    with pytest.raises(KeyboardInterrupt) as caught:
        mlp.solve_batch(PROBLEM, **arguments, method=method, threads=threads)
    partial = caught.value.partial
    done = partial.status == "optimal"
    assert set(partial.status) == {"optimal", "interrupted"}
    assert np.isnan(partial.objective[~done]).all() and partial[-1].x is None
    again = mlp.solve_batch(PROBLEM, **{name: rows[done] for name, rows in arguments.items()})
    np.testing.assert_allclose(partial.objective[done], again.objective, 1e-6)
    with pytest.raises(KeyboardInterrupt):
        os.kill(os.getpid(), signal.SIGINT)
        time.sleep(5)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_endless_stream_of_pairs_stops(threads):
    with pytest.raises(KeyboardInterrupt) as caught:
        mlp.solve_many(itertools.repeat((PROBLEM, MOMENTS)), threads=threads)
    statuses = [item.status for item in caught.value.partial]
    assert statuses.count("optimal") >= 2 and set(statuses) <= {"optimal", "interrupted"}
