"""The linear rule on the ordinary models, with a polytope or a budget in place of their box."""

from functools import partial

import numpy as np

import momentlp as mlp
from families import FAMILIES, OUR_CAP, label
from harness import RTOL, fastest, isolated, optimum
from momentlp.study import arrays_of
from peers import whole_programs as whole

TITLE = "Polytopes and budgets"

SIZES = {
    "energy capacity": (24,),
    "power grid": (7,),
    "newsvendors": (100,),
    "assemble to order": (30, 60),
    "appointments": (100,),
    "crop planning": (50,),
    "network capacity": (20, 50),
}
PEERS = "PIQP", "HiGHS, interior point"
CAP = 60


def case(family, size, kind):
    """The family's box, with a limit on either side of a total, or with a budget of deviations."""
    problem, box, _ = FAMILIES[family].make(*size)
    root = len(box.mean) ** 0.5
    if kind == "budget":
        return problem, mlp.Support(box.lower, box.upper, center=box.mean, budget=root)
    M = np.outer([1, -1], 2 / (box.upper - box.lower))
    return problem, mlp.Moments(
        box.lower, box.upper, box.mean, polytope=(M, M @ box.mean + root / 3)
    )


def with_momentlp(*which):
    problem, known = case(*which)
    arrays = arrays_of(problem)
    return lambda: optimum(mlp.Problem(**arrays), known, threads=1)


def with_peer(name, *which):
    return whole.LP_SOLVERS[name](whole.linear_rule_on_polytope(*case(*which)))


def run(report):
    report.section(
        "The linear rule",
        "A total is `Moments` whose z, each in half-widths, sum to within √m / 3 of their mean. A "
        "budget is a `Support` with a budget of √m about the mean. PIQP and HiGHS's interior point "
        f"method get the compact LP, ready built, and {CAP} s. Every solve has one thread.",
    )
    for family, size in ({"newsvendors": (10,)} if report.quick else SIZES).items():
        for kind in "total", "budget":
            ours = isolated(with_momentlp, family, size, kind, cap=OUR_CAP)
            peers = {name: partial(with_peer, name, family, size, kind) for name in PEERS}
            peer = fastest(peers, cap=CAP, expect=ours.answer, rtol=RTOL)
            report.versus(f"{label(family, size)}, {kind}", ours, peer, at_least=10, rtol=RTOL)
