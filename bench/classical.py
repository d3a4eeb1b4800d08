"""The exact classical solve, against general solvers on the extensive form."""

import time
from functools import partial

import momentlp as mlp
from harness import (
    RTOL,
    SMPS,
    fastest,
    format_seconds,
    format_timing,
    in_turns,
    isolated,
    optimum,
    timed,
)
from momentlp.classical.second_stage import list_stage
from momentlp.classical.support import Listed
from momentlp.engine.standard import standardise
from momentlp.runtime.control import Control, available_cores
from peers.whole_programs import LP_SOLVERS, extensive_form

TITLE = "The classical model"

FILES = {
    "4node": ("cargo", "4node.cor", "4node.tim", "4node-256.sto"),
    "4node, large": ("cargo", "4node.cor", "4node.tim", "4node-32768.sto"),
    "20term": ("20term", "20.cor"),
    "ssn": ("ssn", "ssn.cor"),
    "storm": ("storm", "storm.cor"),
    "LandS": ("lands1e6", "lands.cor"),
}
PEERS = "PIQP", "HiGHS, interior point", "HiGHS, simplex"
OUR_CAP, SMALL_CAP, MINUTE = 40, 8, 60


def instance(name, size=None):
    """`size` is the number of procedures, or of samples."""
    if name == "Example 3":
        return mlp.examples.example_3(size)[::2]
    if name == "steel":
        return mlp.examples.steel_family(size)[::2]
    folder, *files = FILES[name]
    problem, distribution = mlp.read_smps(*(SMPS / folder / file for file in files))
    return problem, distribution.sample(size, seed=0) if size else distribution


def with_momentlp(name, size=None):
    return partial(optimum, *instance(name, size))


def with_peer(solver, name, size):
    problem, distribution = instance(name, size)
    solve = LP_SOLVERS[solver](extensive_form(problem, distribution))
    return lambda: problem._objective(solve())


def best_peer(name, size, expect):
    peers = {solver: partial(with_peer, solver, name, size) for solver in PEERS}
    return fastest(peers, expect=expect, rtol=RTOL)


def against_the_extensive_form(report):
    report.section(
        "Against the extensive form",
        "momentlp is timed from the problem to a checked answer. The peers get the extensive form "
        "ready built: PIQP, and HiGHS's interior point method, without crossover, and its simplex "
        "method. The fastest is shown.",
    )
    procedures, samples = (5, 16) if report.quick else (7, 1000)
    cases = [(f"Example 3, 4^{procedures} scenarios", "Example 3", procedures)]
    if not report.quick:
        cases.append(("4node, 256 scenarios", "4node", None))
    names = ["storm"] if report.quick else ["storm", "20term", "ssn"]
    cases += [(f"{name}, {samples:,} samples", name, samples) for name in names]
    for label, name, size in cases:
        if name in FILES and not report.smps(FILES[name][0]):
            continue
        ours = isolated(with_momentlp, name, size, cap=OUR_CAP)
        if not ours.finished:
            report.error(f"{label}: {format_timing(ours)}")
            continue
        report.versus(label, ours, best_peer(name, size, ours.answer), at_least=10, rtol=RTOL)


def beyond_the_extensive_form(report):
    report.section("Sizes beyond the extensive form", "Memory is the peak of the whole process.")
    cases = [
        ("Example 3, 4^10 scenarios", "Example 3", 10),
        ("LandS, 10^6 scenarios", "LandS", None),
        ("Steel family, 4^30 scenarios", "steel", 30),
    ]
    for label, name, size in cases[: 1 if report.quick else None]:
        if name in FILES and not report.smps(FILES[name][0]):
            continue
        ours = isolated(with_momentlp, name, size, cap=SMALL_CAP)
        report.figure(label, format_timing(ours))
        if ours.peak_bytes:
            report.figure(f"{label}: memory", ours.peak_bytes / 1e6, "MB", at_most=300)
    if not report.quick and report.smps("cargo"):
        ours = isolated(with_momentlp, "4node, large", cap=OUR_CAP / 2)
        if ours.capped:
            report.figure("4node, 32,768 scenarios", format_timing(ours))
        elif report.check_equal("4node, 32,768 scenarios", ours.answer, 446.85625):
            report.figure("4node, 32,768 scenarios", ours.seconds, "s")


def threads(report):
    count = 20_000 if report.quick else 1_000_000
    report.section("Threads", f"The exact solve of {count:,} listed scenarios of the steel family.")
    if available_cores() < 2:
        report.skip("two threads", "this machine has one core")
        return
    problem, distribution = instance("steel", 20)
    sample = distribution.sample(count, seed=0)
    x = mlp.solve(problem, distribution).x
    sweep = prepared_sweep(problem, x, sample)
    budget = 0.1 if report.quick else 2
    one, two = in_turns({f"{n} thread": partial(sweep, n) for n in (1, 2)}, 4, budget / 2)
    report.versus("One sweep, on two threads", two, one, at_least=1.6, rtol=0)
    solve = partial(optimum, problem, sample, time_limit=OUR_CAP / 2)
    one, two = (
        timed(partial(solve, threads=n), budget=budget / 4, name=f"{n} thread") for n in (1, 2)
    )
    report.versus("The whole solve, on two threads", two, one, rtol=0)


def prepared_sweep(problem, x, sample):
    """One step of the method: every scenario is priced at an x near the last."""
    support = Listed(sample.z, sample.probabilities)
    standard = standardise(problem._data, support.center, support.radius)
    control = Control()
    lps = list_stage(standard.data, support.xi, support.probabilities, control)

    def sweep(threads):
        control.threads = threads
        for factor in (0.995, 1.0):
            lps.visit(factor * x / standard.x_unit)
        return lps.evaluator.totals()[0, 0]

    sweep(1)
    return lambda threads: round(sweep(threads), 9)


def largest_steel_family(report):
    report.section(
        "The largest steel family in a minute",
        "4^m scenarios, solved to a proven gap of 1e-6. The list of sizes ends at the first miss.",
    )
    rows, largest = [], 0
    for m in (20, 50) if report.quick else (50, 100, 300, 1000, 3000):
        case, started = instance("steel", m), time.perf_counter()
        solution = mlp.solve(*case, tol=1e-6, time_limit=MINUTE, progress=False)
        seconds = format_seconds(time.perf_counter() - started)
        bounds = f"{solution.lower_bound:.6f}", f"{solution.upper_bound:.6f}"
        rows.append([f"{m:,}", solution.status.value, *bounds, seconds])
        if solution.status != "optimal":
            break
        largest = m
    report.table(["m", "status", "lower bound", "upper bound", "time"], rows)
    report.figure("Largest m solved, of those tried", largest, at_least=100)


def run(report):
    against_the_extensive_form(report)
    beyond_the_extensive_form(report)
    threads(report)
    largest_steel_family(report)
