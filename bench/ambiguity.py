"""Each ambiguity set beside RSOME, on RSOME's own kind of example."""

from functools import partial

from harness import Report, fastest, optimum, timed
from peers import ambiguity as models

TITLE = "Supports, Wasserstein balls and covariances"

SOLVERS = {"HiGHS": "lpg", "ECOS": "eco"}
# The case's name, its model and risk, RSOME's model and solvers, and the quick and full sizes.
CASES = (
    (
        "Lot sizing with a budget, {} stores",
        (models.lot_sizing, None),
        (models.with_rsome_lot_sizing, ("ECOS", "HiGHS")),
        ((8,), (31,)),
    ),
    (
        "Wasserstein newsvendor, {} products and {} rows",
        (models.newsvendor, None),
        (models.with_rsome_newsvendor, ("HiGHS", "ECOS")),
        ((3, 10), (10, 150)),
    ),
    (
        "Mean and CVaR with a covariance, {} machines",
        (models.mean_cvar, models.RISK),
        (models.with_rsome_mean_cvar, ("ECOS",)),
        ((20,), (270,)),
    ),
)


def run(report: Report) -> None:
    report.section(
        "Against RSOME",
        "From the data to a proven objective, with a linear rule. RSOME's time includes building "
        "its model, on the faster of the free solvers that take it.",
    )
    for name, (model, risk), (with_rsome, solvers), sizes in CASES:
        size = sizes[not report.quick]
        ours = timed(partial(optimum, *model(*size), risk=risk))
        peers = {f"RSOME, {one}": partial(with_rsome, *size, SOLVERS[one]) for one in solvers}
        peer = fastest(peers, budget=0, expect=ours.answer)
        report.versus(name.format(*size), ours, peer, at_least=30)
