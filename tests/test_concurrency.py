"""Solves from several Python threads at once agree with serial ones, on every route."""

import pickle
import random
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import momentlp as mlp
from support.generators import random_case

THREADS = 6


def narrowed(moments, **more):
    ranges = moments.lower, moments.upper, moments.mean
    return mlp.Moments(*ranges, variance=moments.variance / 4, **more)


def with_integer_x(problem):
    names = ("c", "d", "A", "D", "b", "b_z", "sense")
    return mlp.Problem(**{name: getattr(problem, name) for name in names}, integrality=1)


def solved(*case, **options):
    solution = mlp.solve(*case, **options)
    return solution.status, solution.objective


def jobs_for(seed):
    """Calls by route, which share their inputs. Each gives a status and some numbers."""
    problem, moments, distribution = mlp.examples.steel_family(3, 2, seed)
    wide, wide_moments, _ = mlp.examples.steel_family(60, 4, seed)
    narrow = narrowed(moments)
    cut = narrowed(moments, polytope=(np.ones((1, 3)), [1.01 * moments.mean.sum()]))
    sample = distribution.sample(200, seed)
    shared = mlp.solve(problem, distribution)
    uppers = moments.upper * np.linspace(1, 1.2, 40)[:, None]

    def batch(method):
        result = mlp.solve_batch(
            problem, lower=moments.lower, upper=uppers, mean=moments.mean, method=method, threads=2
        )
        return result.status[-1], result.objective

    def sampled():
        result = mlp.saa(problem, distribution, samples=20, replications=2, seed=seed)
        return result.status, result.lower.value

    def gap():
        solution = mlp.solve(problem, narrow, gap=True)
        return solution.status, solution.gap.bound

    return {
        "tuned": lambda: solved(wide, wide_moments, threads=2),
        "lp": lambda: solved(problem, moments, method="lp"),
        "integer": lambda: solved(with_integer_x(problem), moments),
        "ecos": lambda: solved(problem, moments, method="socp", solver="ecos"),
        "clarabel": lambda: solved(problem, moments, method="socp", solver="clarabel"),
        "printed": lambda: solved(problem, moments, printed=True),
        "polytope": lambda: solved(problem, cut),
        "piecewise": lambda: solved(problem, narrow, rule="piecewise"),
        "exact": lambda: solved(problem, narrow, rule="exact"),
        "gap": gap,
        "product": lambda: solved(problem, distribution, method="lshaped", threads=2),
        "scenarios": lambda: solved(problem, sample, method="lshaped", threads=2),
        "extensive": lambda: solved(problem, distribution, method="extensive"),
        "saa": sampled,
        "evaluate": lambda: ("optimal", mlp.evaluate(problem, shared.x, sample).mean),
        "rule": lambda: ("optimal", shared.rule(sample.z) @ problem.d),
        "batch": lambda: batch("auto"),
        "conic batch": lambda: batch("socp"),
    }


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


def assert_threads_agree(jobs, serial, repeats):
    order = list(jobs) * repeats
    random.Random(0).shuffle(order)
    with ThreadPoolExecutor(THREADS) as pool:
        results = pool.map(lambda key: jobs[key](), order)
        for key, (status, numbers) in zip(order, results, strict=True):
            assert status == serial[key][0], key
            np.testing.assert_allclose(numbers, serial[key][1], 1e-6, 1e-9, err_msg=str(key))


def test_every_route_at_once(frequent_switches):
    jobs = {(route, seed): job for seed in range(2) for route, job in jobs_for(seed).items()}
    serial = {key: job() for key, job in jobs.items()}
    unproven = {
        (route, status) for (route, _), (status, _) in serial.items() if status != "optimal"
    }
    assert unproven == {("saa", "feasible")}
    assert_threads_agree(jobs, serial, repeats=3)


def test_problems_with_no_optimum_among_the_rest(frequent_switches):
    cases = {seed: random_case(seed) for seed in range(30)}
    before = pickle.dumps([(problem._data, moments) for problem, moments in cases.values()])
    jobs = {seed: lambda case=case: solved(*case) for seed, case in cases.items()}
    serial = {seed: job() for seed, job in jobs.items()}
    assert {status for status, _ in serial.values()} == {"optimal", "infeasible", "unbounded"}
    assert_threads_agree(jobs, serial, repeats=2)
    assert pickle.dumps([(problem._data, moments) for problem, moments in cases.values()]) == before
