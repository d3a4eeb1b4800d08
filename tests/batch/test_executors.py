"""Batches on other processes: an executor, and a Dask cluster on loopback."""

import itertools
import multiprocessing
import os
import signal
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import numpy as np
import pytest

import momentlp as mlp
from momentlp.batch.ledger import Ledger
from momentlp.runtime import parcels
from support.batches import mixed, perturbed

PROBLEM, MOMENTS, DISTRIBUTION = mlp.examples.example_1()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture(scope="module", params=["threads", "processes", "dask"])
def executor(request):
    if request.param == "dask":
        yield request.getfixturevalue("client")
    elif request.param == "threads":
        with ThreadPoolExecutor(3) as pool:
            yield pool
    else:
        with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
            yield pool


def test_a_mixed_batch_is_the_same_on_any_executor(executor):
    problem, arguments, expected = mixed(55)
    here = mlp.solve_batch(problem, **arguments, threads=1)
    there = mlp.solve_batch(problem, **arguments, executor=executor)
    assert (there.status == expected).all() and (there.message == here.message).all()
    np.testing.assert_allclose(there.objective, here.objective, 1e-6)
    methods = [
        item.method for item in map(there.__getitem__, np.flatnonzero(expected == "optimal"))
    ]
    assert methods.count("basis") >= 0.7 * len(methods)
    item = there[-3]
    cost = item.problem.c @ item.x + item.problem.d @ item.rule(item.uncertainty.mean)
    assert cost == pytest.approx(here.objective[-3])


def test_a_pair_that_cannot_travel_spoils_no_other(executor):
    pairs = [(PROBLEM, MOMENTS)] * 6 + [(PROBLEM, lambda: 0), (PROBLEM, MOMENTS)]
    solutions = mlp.solve_many(pairs, executor=executor)
    assert [item.status for item in solutions] == ["optimal"] * 6 + ["invalid", "optimal"]
    assert solutions[-1].objective == pytest.approx(-940.777778)


def test_sampling_is_the_same_on_a_cluster(client):
    here, there = (
        mlp.saa(PROBLEM, DISTRIBUTION, samples=6, replications=3, sampler="random", **where)
        for where in ({"threads": 1}, {"executor": client})
    )
    assert there.status == here.status
    assert there.x == pytest.approx(here.x)
    assert there.lower == here.lower


def test_the_time_limit_holds_on_an_executor_that_never_answers(monkeypatch):
    class Stalled(Executor):
        def submit(self, *_):
            future = Future()
            future.set_running_or_notify_cancel()
            return future

    monkeypatch.setattr("momentlp.runtime.executors._GRACE_SECONDS", 0)
    limits = {"executor": Stalled(), "time_limit": 0.05}
    batch = mlp.solve_batch(PROBLEM, **perturbed(PROBLEM, MOMENTS, 50), **limits)
    solutions = mlp.solve_many([(PROBLEM, MOMENTS)] * 50, **limits)
    assert [item.status for item in [*batch, *solutions]] == ["time_limit"] * 100
    assert mlp.saa(PROBLEM, DISTRIBUTION, sampler="random", **limits).status == "time_limit"


def test_killing_a_dask_worker_in_mid_batch_loses_no_item(client, monkeypatch):
    victim = next(iter(client.run(os.getpid).values()))
    arrivals, copy_from, killed = itertools.count(), Ledger.copy_from, []

    def kill_on_third_arrival(ledger, part):
        if next(arrivals) == 2:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(victim)
        copy_from(ledger, part)

    monkeypatch.setattr(Ledger, "copy_from", kill_on_third_arrival)
    arguments = perturbed(PROBLEM, MOMENTS, 5000)
    # Dask waits this long for a result that lay on the dead worker, before it runs it again.
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"}):
        batch = mlp.solve_batch(PROBLEM, **arguments, executor=client)
    assert killed and (batch.status == "optimal").all()
    np.testing.assert_allclose(batch.objective, mlp.solve_batch(PROBLEM, **arguments).objective)


def test_a_worker_that_lacks_the_shared_data_is_sent_it_again():
    class Forgetful(ProcessPoolExecutor):
        """Runs each task here, as a worker that has just started."""

        def submit(self, function, *arguments):
            parcels._kept.clear()
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(function, *arguments)

    with Forgetful(1) as executor:
        batch = mlp.solve_batch(PROBLEM, **perturbed(PROBLEM, MOMENTS, 50), executor=executor)
    assert (batch.status == "optimal").all()


def interrupted(*_):
    raise KeyboardInterrupt


def test_ctrl_c_in_a_solver_does_not_end_the_thread_of_a_worker():
    task = parcels.Parcel(interrupted, None, 1e-7), SimpleNamespace(item=0), 1.0
    with ThreadPoolExecutor(1) as worker:
        future = worker.submit(parcels.run_in_worker, *task)
    assert future.exception() is None and isinstance(future.result(), parcels.Missing)
