"""The classical model of common kinds of problem, against solvers on the extensive form."""

from functools import partial

import momentlp as mlp
from harness import fastest, isolated
from momentlp import examples
from peers.whole_programs import LP_SOLVERS, MIP_SOLVERS, extensive_form

TITLE = "The classical model on common kinds of problem"
# Each has its sizes in a full run, and in a quick one.
FAMILIES = {
    "facility_location": ((10, 25), (3, 5)),
    "energy_capacity": ((48,), (6,)),
    "power_grid": ((9,), None),
    "newsvendors": ((500,), None),
    "assemble_to_order": ((100, 200), None),
    "appointments": ((150,), None),
}
TARGETS = {200: 3, 2000: 10}
MOST_GROWTH = 12
OUR_CAP, PEER_CAP = 60, 20
RTOL = 2e-5  # A peer's interior point method stops near the optimum.


def with_momentlp(family, sizes, rows):
    problem, _, history = getattr(examples, family)(*sizes, rows=rows)

    def solve():
        solution = mlp.solve(problem, mlp.Scenarios(history.z), threads=1, progress=False)
        if solution.status != "optimal":
            raise RuntimeError(solution.message)
        return solution.objective

    return solve


def with_peer(solver, family, sizes, rows):
    problem, _, history = getattr(examples, family)(*sizes, rows=rows)
    return (LP_SOLVERS | MIP_SOLVERS)[solver](extensive_form(problem, history))


def versus(report, case, model, ratio):
    ours = isolated(with_momentlp, *model, cap=OUR_CAP)
    cap = max(PEER_CAP, 1.1 * ratio * ours.seconds if ours.finished else 0)
    solvers = MIP_SOLVERS if model[0] == "facility_location" else LP_SOLVERS
    peers = {name: partial(with_peer, name, *model) for name in solvers}
    peer = fastest(peers, cap=cap, budget=0, expect=ours.answer, rtol=RTOL)
    report.versus(case, ours, peer, at_least=ratio, rtol=RTOL)
    return ours


def run(report):
    timings = {}
    for rows, ratio in {20: 1, 200: 1}.items() if report.quick else TARGETS.items():
        report.section(
            f"{rows:,} scenarios",
            "The models are in `momentlp.examples`. momentlp is timed from the problem to a "
            "checked answer. The peers get the extensive form ready built; the fastest of PIQP, "
            "Clarabel and HiGHS's methods is shown. All use one thread.",
        )
        for family, sizes in FAMILIES.items():
            if sizes := sizes[report.quick]:
                case = f"`{family}({', '.join(map(str, sizes))})`"
                ours = versus(report, case, (family, sizes, rows), ratio)
                timings.setdefault(case, []).append(ours)
    report.section("Ten times the scenarios", "Memory is the peak of the whole process.")
    for case, (few, many) in timings.items():
        if few.finished and many.finished:
            growth = many.seconds / few.seconds
            report.figure(f"{case}: time", growth, "times", at_most=MOST_GROWTH)
        if many.peak_bytes:
            report.figure(f"{case}: memory", many.peak_bytes / 1e6, "MB", at_most=1000)
