"""solve_batch against a parametrised CVXPY problem, bare ECOS, and itself at other sizes."""

from functools import partial
from importlib import import_module
from unittest import mock

import numpy as np

import momentlp as mlp
from harness import fastest, in_turns, isolated, resident_bytes, timed
from peers.parametrised import with_cvxpy

TITLE = "Batches"

_SOLVERS = ("ECOS", "CLARABEL", "HIGHS")


def perturbed(problem, moments, size, costs=False):
    """Built in place, so that the peak of memory is that of the result."""
    rng = np.random.default_rng(0)
    shape = size, len(moments.mean)
    lower, upper, mean = (
        rng.uniform(*ends, shape) for ends in [(0.9, 1.1), (0.5, 1.5), (0.25, 0.75)]
    )
    lower *= moments.lower + moments.upper  # Twice the midpoints.
    upper *= moments.upper - moments.lower  # The widths.
    lower -= upper
    lower /= 2
    mean *= upper
    mean += lower
    upper += lower
    arguments = {"lower": lower, "upper": upper, "mean": mean}
    for name in ("c", "d") * costs:
        own = getattr(problem, name)
        arguments[name] = own * rng.uniform(0.8, 1.2, (size, len(own)))
    return arguments


def first(arguments, count):
    return {name: table[:count] for name, table in arguments.items()}


def against_cvxpy(report, case, problem, moments, costs, at_least):
    size, sample = (1000, 5) if report.quick else (100_000, 200)
    arguments = perturbed(problem, moments, size, costs)
    ours = timed(lambda: mlp.solve_batch(problem, **arguments, threads=1).objective[:sample])
    peers = {
        f"CVXPY (DPP), {solver}": partial(with_cvxpy, problem, first(arguments, sample), solver)
        for solver in _SOLVERS[: 1 if report.quick else None]
    }
    peer = fastest(peers, cap=30, budget=0 if report.quick else 2, expect=ours.answer)
    report.versus(case, ours.per(size), peer.per(sample), at_least=at_least)
    if not report.quick:
        few = timed(lambda: mlp.solve_batch(problem, **first(arguments, 3000), threads=1))
        report.versus(f"{case}; only 3,000 items", few.per(3000), peer.per(sample), rtol=None)


def ecos_calls(solve):
    """What `solve` hands to ECOS, as arguments of `ecos.solve`.

    `conic_form` keeps x and the cost in the user's units, on which ECOS is slower.
    """
    from scipy.sparse import csc_matrix

    with mock.patch("_ecos.csolve", wraps=import_module("_ecos").csolve) as csolve:
        solve()
    for ((rows, n, equalities), c, *rest), options in csolve.call_args_list:
        G, (h, dims), A = tuple(rest[:3]), rest[3:5], rest[5:]
        A_and_b = (csc_matrix(tuple(A[:3]), (equalities, n)), A[3]) if equalities else ()
        yield (c, csc_matrix(G, (rows, n)), h, dims, *A_and_b), options


def against_ecos(report, problem, moments):
    import ecos

    size = 10 if report.quick else 300
    arguments = perturbed(problem, moments, size)
    arguments["variance"] = (arguments["upper"] - arguments["lower"]) ** 2 / 12

    def batch():
        return mlp.solve_batch(problem, **arguments, method="socp", threads=1).objective

    calls = list(ecos_calls(batch))[:size]

    def bare():
        return [ecos.solve(*data, **options)["info"]["exitFlag"] for data, options in calls]

    ours, peer = in_turns({"": batch, "ecos.solve": bare}, 1 if report.quick else 4)
    report.check_equal(
        "The conic route", ours.answer, mlp.solve_batch(problem, **arguments).objective
    )
    if not set(peer.answer) <= {0, 10}:
        report.error("Bare ECOS did not solve every item.")
    case = 'Example 3, method="socp"'
    report.versus(case, ours.per(size), peer.per(size), within=1.2, rtol=None)


def large_batch(size):
    problem, moments, _ = mlp.examples.example_3()
    mlp.solve_batch(problem, **perturbed(problem, moments, 10))
    before = resident_bytes()
    arguments = perturbed(problem, moments, size)

    def solve():
        batch = mlp.solve_batch(problem, **arguments, threads=1)
        return before, held_bytes(arguments, batch)

    return solve


def held_bytes(arguments, batch):
    """The inputs, and the results with their rules."""
    arrays = [*arguments.values(), batch.status, batch.objective, *batch._answers]
    for rules in set(batch._answers.rules) - {None}:
        arrays += [getattr(rules, name) for name in rules.__slots__]
    return sum(array.nbytes for array in arrays)


def scaling(report, problem, moments):
    size = 2000 if report.quick else 100_000
    for method, count in (("auto", size), ("socp", size // 200)):
        solve = partial(mlp.solve_batch, problem, **perturbed(problem, moments, count))
        calls = {f"{n} thread": partial(solve, method=method, threads=n) for n in (1, 2)}
        one, two = in_turns(calls, 1 if report.quick else 4)
        report.check_equal("Two threads", one.answer.objective, two.answer.objective)
        case = f'Two threads against one, method="{method}"'
        report.figure(case, one.seconds / two.seconds, "times", at_least=1.6)
    small, large = (isolated(large_batch, count, cap=120, budget=0) for count in (size, 10 * size))
    if not (small.finished and large.finished):
        report.error(f"The large batch did not finish: {large.failure or small.failure}")
        return
    case = f"Time of {10 * size:,} items against {size:,}"
    report.figure(case, large.seconds / small.seconds, "times", at_most=12)
    before, held = large.answer
    if before and large.peak_bytes:
        report.figure(f"Inputs and results of {10 * size:,} items", held / 1e6, "MB")
        growth = (large.peak_bytes - before) / held
        report.figure("Peak growth of memory against that", growth, "times", at_most=1.25)


def run(report):
    problem, moments, _ = mlp.examples.example_3()
    report.section(
        "Time per item, on one thread",
        "Each item's midpoints are scaled by U(0.9, 1.1) and its half-widths by U(0.5, 1.5), and "
        "its mean lies in the middle half of its support. Perturbed costs are scaled by "
        "U(0.8, 1.2). A batch has 100,000 items and starts with no known basis. CVXPY solves the "
        "equivalent LP for the first 200, and its compilation is not timed.",
    )
    against_cvxpy(report, "Example 3", problem, moments, False, 100)
    against_cvxpy(report, "Example 3, costs perturbed too", problem, moments, True, 30)
    if folder := report.smps("lands1e6"):
        lands, distribution = mlp.read_smps(folder / "lands.cor")
        against_cvxpy(report, "LandS", lands, distribution.moments(), False, 30)
    report.section("The conic route", "Against bare ECOS, on the same arrays and tolerances.")
    against_ecos(report, problem, moments)
    report.section("Threads and size", "On perturbed Example 3.")
    scaling(report, problem, moments)
