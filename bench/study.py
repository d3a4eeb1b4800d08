"""Time and memory against m for every route, and the cost of importing."""

import os
import subprocess
import sys
from functools import partial

from harness import Timing
from momentlp.examples import steel_family
from momentlp.study import (
    CLASSICAL_ROUTES,
    QUICK_SIZES,
    ROBUST_ROUTES,
    SIZES,
    faults,
    run_study,
    summary,
)
from peers.linear_rule import with_cvxpy, with_rsome

TITLE = "The study: time and memory against m"

CAP = 10


def on_family(tool, solver, m):
    return tool(*steel_family(m)[:2], solver)


PEERS = {
    "CVXPY, Clarabel": partial(on_family, with_cvxpy, "CLARABEL"),
    "CVXPY, ECOS": partial(on_family, with_cvxpy, "ECOS"),
    "RSOME, HiGHS": partial(on_family, with_rsome, "HIGHS"),
}


def run(report):
    against_m(report)
    importing(report)


def against_m(report):
    report.section(
        "The steel family",
        "Two products and m procedures, each with four possible capacities, from arrays to an "
        "answer. The first two routes solve the classical model over all 4^m scenarios, and the "
        "rest the robust model under the linear rule; within each group the answers are checked "
        f"equal. A route is dropped once it takes over {CAP} s or is refused for its size.",
    )
    routes, results = CLASSICAL_ROUTES | ROBUST_ROUTES | PEERS, {}
    for m, timings in run_study(routes, QUICK_SIZES[:1] if report.quick else SIZES, CAP):
        print(f"    m = {m}", flush=True)
        results[m] = timings
        for fault in faults(m, timings):
            report.error(fault)

    def curve(name, measure):
        points = [(m, timings[name]) for m, timings in results.items() if name in timings]
        return [(m, measure(t), t.capped) for m, t in points if not t.failure and measure(t)]

    measures = {
        "seconds": lambda timing: timing.seconds,
        "peak memory, MB": lambda timing: (timing.peak_bytes or 0) / 1e6,
    }
    panels = {label: {name: curve(name, f) for name in routes} for label, f in measures.items()}
    report.curves("timings", "m, the number of uncertain quantities", panels)
    report.table(
        ["m", *routes],
        [
            [f"{m:,}", *(summary(timings.get(name)) for name in routes)]
            for m, timings in results.items()
        ],
    )
    for m in sorted({2, 20, 100, 200} & set(results)):
        peers = [results[m][name] for name in PEERS if name in results[m]]
        for name in [name for name in ROBUST_ROUTES if peers and name in results[m]]:
            best = min(peers, key=lambda timing: (not timing.finished, timing.seconds))
            report.versus(f"{name}, m = {m}", results[m][name], best)


def importing(report):
    report.section("Importing", "Each statement in a new interpreter, whose start is not counted.")
    repeats = 1 if report.quick else 7
    baseline = import_time("import numpy, scipy.sparse", repeats)
    report.versus(
        "`from momentlp import Problem, Moments, solve`",
        import_time("from momentlp import Problem, Moments, solve", repeats),
        baseline,
        within=1.2,
        rtol=None,
    )
    first = "import momentlp as mlp; mlp.solve(*mlp.examples.example_1()[:2])"
    report.versus(
        "Importing, and a first solve of Example 1",
        import_time(first, repeats),
        import_time("import cvxpy", repeats),
        rtol=None,
    )


def import_time(statement, repeats):
    code = f"import time; t = time.perf_counter(); {statement}; print(time.perf_counter() - t)"
    # An installed package has its bytecode, so the first run must be free to write it.
    variables = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}
    command = [sys.executable, "-c", code]
    runs = (subprocess.check_output(command, env=variables) for _ in range(repeats))
    return Timing(min(map(float, runs)), name=f"`{statement}`")
