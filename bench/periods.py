"""A rule over many periods, against RSOME's."""

from functools import partial

import numpy as np

import momentlp as mlp
from harness import fastest, timed
from momentlp.study import from_arrays

TITLE = "Many periods"


def with_rsome(periods, solver):
    """As an expert would write it: the stock is a running sum, and no variable of its own."""
    from rsome import eco_solver, lpg_solver, ro

    problem, moments, _ = mlp.examples.production_planning(periods)
    making, holding = problem.d[:-periods].reshape(periods, 3), problem.d[-periods:]
    opening, most_stock = problem.b[-periods], problem.y_bounds[1][-1]

    def solve():
        model = ro.Model()
        contract, make, demand = model.dvar(3), model.ldr((periods, 3)), model.rvar(periods)
        for period in range(1, periods):
            make[period].adapt(demand[:period])
        stock = opening + np.tri(periods) @ (make.sum(axis=1) - demand)
        # The cost is linear in the demand, so its worst mean is its value at the mean.
        cost = problem.c @ contract + (making * make).sum() + holding @ stock
        model.minmax(cost, demand == moments.mean)
        box = demand >= moments.lower, demand <= moments.upper
        for row in make >= 0, make <= contract, stock >= 0, stock <= most_stock:
            model.st(row.forall(box))
        model.st(contract >= 0, contract <= problem.x_bounds[1])
        model.solve({"HiGHS": lpg_solver, "ECOS": eco_solver}[solver], display=False)
        return model.get()

    return solve


def run(report):
    report.section(
        "Production and inventory",
        "`examples.production_planning` under the linear rule, where each period's production sees "
        "only earlier demand. Both sides are timed from arrays to the answer.",
    )
    for periods in (6,) if report.quick else (24, 48):
        problem, moments, _ = mlp.examples.production_planning(periods)
        ours = timed(from_arrays(problem, moments, progress=False))
        peers = {f"RSOME, {name}": partial(with_rsome, periods, name) for name in ("HiGHS", "ECOS")}
        peer = fastest(peers, expect=ours.answer)
        report.versus(f"{periods} periods", ours, peer, at_least=10)
