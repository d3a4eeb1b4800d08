"""CVaR over scenarios, beside the mean and beside general solvers on the extensive form."""

from functools import partial

import numpy as np
from scipy import sparse

import momentlp as mlp
from harness import RTOL, fastest, in_turns, optimum
from momentlp import examples
from peers.whole_programs import LP_SOLVERS, Program, extensive_form

TITLE = "Risk"
FAMILIES = {
    "appointments(30)": partial(examples.appointments, 30),
    "assemble_to_order(15, 30)": partial(examples.assemble_to_order, 15, 30),
    "energy_capacity(8)": partial(examples.energy_capacity, 8),
}
RISKS = {"95% CVaR": mlp.CVaR(0.95), "half mean, half 90% CVaR": mlp.CVaR(0.9, 0.5)}


def with_momentlp(family, rows, risk):
    problem, _, history = FAMILIES[family](rows=rows)
    return lambda: optimum(problem, mlp.Scenarios(history.z), risk=risk, threads=1)


def with_peer(family, rows, risk, name):
    """Rockafellar and Uryasev's LP: a threshold, and each scenario's second-stage cost above it."""
    problem, _, history = FAMILIES[family](rows=rows)
    mean, n, each = extensive_form(problem, history), len(problem.c), sparse.eye(rows)
    costs = sparse.hstack([sparse.csc_array((rows, n)), sparse.kron(each, problem.d[None])])
    matrix = sparse.bmat([[mean.matrix, None, None], [costs, -np.ones((rows, 1)), -each]], "csc")
    of_tail = risk.weight * np.r_[rows, np.full(rows, 1 / (1 - risk.level))]
    program = Program(
        np.r_[mean.cost[:n], (1 - risk.weight) * mean.cost[n:], of_tail],
        matrix,
        np.r_[mean.row_lower, np.full(rows, -np.inf)],
        np.r_[mean.row_upper, np.zeros(rows)],
        np.r_[mean.lower, -np.inf, np.zeros(rows)],
        np.r_[mean.upper, np.full(rows + 1, np.inf)],
        np.zeros(matrix.shape[1]),
        mean.scale,
    )
    return LP_SOLVERS[name](program)


def run(report):
    rows, families = (50, [*FAMILIES][:1]) if report.quick else (2000, FAMILIES)
    report.section(
        f"CVaR beside the mean, on {rows:,} scenarios",
        "The same model of `momentlp.examples`, on one thread, to a checked answer.",
    )
    ours = {}
    for family in families:
        aims = {"momentlp, the mean": None} | RISKS
        calls = {name: with_momentlp(family, rows, risk) for name, risk in aims.items()}
        mean, *timings = in_turns(calls, 2)
        ours[family] = timings[0]
        for timing in timings:
            report.versus(f"`{family}`, {timing.name}", timing, mean, within=3, rtol=None)

    title, risk = next(iter(RISKS.items()))
    report.section(
        f"{title} against the extensive form",
        "The fastest of PIQP, HiGHS (interior point and simplex) and Clarabel, each on an LP that "
        "is ready built, with one thread.",
    )
    for family, timing in ours.items():
        peers = {name: partial(with_peer, family, rows, risk, name) for name in LP_SOLVERS}
        peer = fastest(peers, budget=0, expect=timing.answer, rtol=RTOL)
        report.versus(f"`{family}`", timing, peer, at_least=10, rtol=RTOL)
