"""The tuned path against general tools, and how it grows."""

import gc
import time
from functools import partial

import momentlp as mlp
from harness import RTOL, fastest, format_timing, isolated, resident_bytes, timed
from momentlp.study import from_arrays, prepare_robust
from peers.linear_rule import with_cvxpy, with_rsome
from peers.whole_programs import LP_SOLVERS, linear_rule

TITLE = "The robust solve"
WHOLE_LP_PEERS = "HiGHS, interior point", "PIQP"

GENERAL_TOOLS = {
    "CVXPY, ECOS": partial(with_cvxpy, solver="ECOS"),
    "CVXPY, Clarabel": partial(with_cvxpy, solver="CLARABEL"),
    "CVXPY, HiGHS interior point": partial(with_cvxpy, solver="HIGHS_IPM"),
    "CVXPY, HiGHS simplex": partial(with_cvxpy, solver="HIGHS"),
    "RSOME, HiGHS": partial(with_rsome, solver="HIGHS"),
    "RSOME, ECOS": partial(with_rsome, solver="ECOS"),
}


def run(report):
    against_general_tools(report)
    against_interior_point(report)
    growth(report)
    repeated_solves(report)


def against_general_tools(report):
    report.section(
        "Against RSOME and CVXPY",
        "From arrays to an answer, which ours checks. The peer is the fastest that gives the right "
        f"answer of: {'; '.join(GENERAL_TOOLS)}. Each gets the equivalent LP, vectorised and "
        "scaled, which they solve faster than (2.22). The steel family has m procedures and n "
        "products.",
    )
    cases = [("Example 1", mlp.examples.example_1(), 5)]
    tools = dict(list(GENERAL_TOOLS.items())[:1]) if report.quick else GENERAL_TOOLS
    if not report.quick:
        cases.append(("Example 3", mlp.examples.example_3(), 5))
        for m, n in ((200, 2), (100, 10)):
            cases.append((f"Steel family, m = {m}, n = {n}", mlp.examples.steel_family(m, n), 300))
    for name, (problem, moments, _), target in cases:
        ours = timed(from_arrays(problem, moments, progress=False))
        peers = {label: partial(tool, problem, moments) for label, tool in tools.items()}
        peer = fastest(peers, budget=0.3, expect=ours.answer)
        report.versus(name, ours, peer, at_least=target)


def on_whole_lp(solver, problem, moments):
    solve = LP_SOLVERS[solver](linear_rule(problem, moments))
    return lambda: solve() + problem.offset


def against_interior_point(report):
    report.section(
        "Public instances",
        "The linear rule on the moments of each file's distribution, from arrays to an answer. "
        "The peers get the whole LP: HiGHS's interior point method, with no crossover, and PIQP.",
    )
    for name in ("pgp2",) if report.quick else ("20term", "ssn", "storm"):
        if folder := report.smps(name):
            problem, distribution = mlp.read_smps(min(folder.glob("*.cor")))
            moments = distribution.moments()
            ours = timed(from_arrays(problem, moments, progress=False), budget=2)
            peers = {one: partial(on_whole_lp, one, problem, moments) for one in WHOLE_LP_PEERS}
            peer = fastest(peers, expect=ours.answer, rtol=RTOL)
            report.versus(name, ours, peer, at_least=15, rtol=RTOL)


def growth(report):
    report.section("Growth", "The steel family with n = 10, on the tuned path.")
    sizes = (100, 1_000) if report.quick else (10_000, 100_000)
    small, large = (isolated(prepare_robust, m, 10, cap=60, budget=1) for m in sizes)
    for m, timing in zip(sizes, (small, large), strict=True):
        report.figure(f"Time at m = {m:,}", format_timing(timing))
    if not (small.finished and large.finished):
        report.error("the steel family was not solved")
        return
    report.figure("Ratio of the two", large.seconds / small.seconds, "times", at_most=15)
    if large.peak_bytes:
        report.figure(
            f"Peak memory at m = {sizes[1]:,}", large.peak_bytes / 1e6, "MB", at_most=1000
        )


def repeated_solves(report):
    count = 200 if report.quick else 100_000
    report.section(
        f"Memory over {count:,} solves",
        "One process builds and solves Example 1 again and again: of every 100 solves, 9 are by "
        "(2.22) on ECOS, 1 is classical and the rest take the tuned path.",
    )
    if resident_bytes() is None:
        report.skip("memory", "it is read from /proc, which this system lacks")
        return
    problem, moments, distribution = mlp.examples.example_1()
    tuned = from_arrays(problem, moments)
    conic = from_arrays(problem, moments, method="socp")
    cycle = [tuned] * 90 + [conic] * 9 + [partial(mlp.solve, problem, distribution)]
    held, start = {}, time.perf_counter()
    for done in range(1, count + 1):
        cycle[done % len(cycle)]()
        if done in (max(count // 10, len(cycle)), count):
            gc.collect()
            held[done] = resident_bytes() / 1e6
    for done, megabytes in held.items():
        report.figure(f"Resident after {done:,}", megabytes, "MB")
    report.figure("Growth between them", held[count] - held[min(held)], "MB", at_most=2)
    report.figure("Time for all", time.perf_counter() - start, "s")
