"""Batches on other processes: an executor, and a Dask cluster on loopback."""

import itertools
import multiprocessing
import os
import signal
import threading
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

import momentlp as mlp
from momentlp.batch.answers import Answers
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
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
    assert there.status == here.status == "feasible"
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
    arrivals, put, killed = itertools.count(), Answers.put, []

    def kill_on_third_arrival(answers, *arguments):
        if next(arrivals) == 2:
            os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            killed.append(victim)
        put(answers, *arguments)

    monkeypatch.setattr(Answers, "put", kill_on_third_arrival)
    arguments = perturbed(PROBLEM, MOMENTS, 5000)
    # Dask waits this long for a result that lay on the dead worker, before it runs it again.
    with pytest.importorskip("dask").config.set({"distributed.comm.timeouts.connect": "2s"}):
        batch = mlp.solve_batch(PROBLEM, **arguments, executor=client)
    assert killed and (batch.status == "optimal").all()
    np.testing.assert_allclose(batch.objective, mlp.solve_batch(PROBLEM, **arguments).objective)


def in_this_process(distributed):
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://"}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, **quiet, scheduler_kwargs=scheduler
    )


@pytest.mark.parametrize("fault", ["worker lost", "scheduler silent"])
def test_the_time_limit_holds_when_a_finished_result_cannot_be_fetched(fault, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("momentlp.runtime.executors._GRACE_SECONDS", 0.1)
    with in_this_process(distributed) as cluster, distributed.Client(cluster) as client:
        scheduler, fetched, solutions = cluster.scheduler, [], []

        async def lose_the_worker(keys):
            fetched.append(keys)
            await scheduler.remove_worker(next(iter(scheduler.workers)), stimulus_id="lost")
            return await scheduler.gather(keys)

        async def never_answer(keys=None, workers=None):
            fetched.append(keys)
            await scheduler.finished()

        if fault == "worker lost":
            scheduler.handlers["gather"] = lose_the_worker
        else:
            scheduler.handlers["gather"] = scheduler.handlers["ncores"] = never_answer

        def solve():
            solutions.extend(mlp.solve_many([(PROBLEM, MOMENTS)], executor=client, time_limit=1))

        thread = threading.Thread(target=solve, daemon=True)
        thread.start()
        thread.join(15)
        assert fetched and [item.status for item in solutions] == ["time_limit"]


def interrupted_once(calls, item, control):
    calls.append(item)
    if len(calls) == 1:
        raise KeyboardInterrupt
    return len(calls)


def test_a_task_that_ctrl_c_stops_on_the_thread_of_a_worker_runs_again():
    class Remote(Executor):
        def submit(self, *arguments):
            with ThreadPoolExecutor(1) as pool:
                return pool.submit(*arguments)

    results = map_tasks(interrupted_once, [0], shared=[], control=Control(), executor=Remote())
    assert list(results) == [2]
