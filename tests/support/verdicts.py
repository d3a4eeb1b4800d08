"""The oracles' one way to solve an LP or MILP. An answer that HiGHS leaves open is an error."""

import numpy as np
import scipy
from scipy.optimize import Bounds, LinearConstraint, milp

# Its branch and bound can miss the optimum if a continuous variable has no bounds.
_OLD_MILP = np.lib.NumpyVersion(scipy.__version__) < "1.15.0"


def minimise(cost, constraints, bounds, integrality=0):
    """("optimal", scipy's result), ("infeasible", None) or ("unbounded", None)."""

    def run(objective, bounds=bounds):
        return milp(
            objective,
            constraints=constraints,
            bounds=bounds,
            integrality=integrality,
            options={"mip_rel_gap": 0},
        )

    # With no cost, HiGHS cannot answer "unbounded or infeasible".
    result = run(0 * cost)
    if result.status == 2 and "infeasible" in result.message:  # A malformed model is 2 as well.
        return "infeasible", None
    if result.success:
        result = run(cost)
        # Old versions of milp can call an unbounded integer problem optimal.
        if (not result.success or np.any(integrality)) and _has_ray(cost, constraints, bounds):
            return "unbounded", None
        if _OLD_MILP and result.success and np.any(integrality):
            boxed = run(cost, Bounds(np.maximum(bounds.lb, -1e4), np.minimum(bounds.ub, 1e4)))
            result = boxed if boxed.success and boxed.fun < result.fun else result
    if not result.success:
        raise RuntimeError(f"The oracle has no answer: {result.message}")
    return "optimal", result


def _has_ray(cost, constraints, bounds):
    """Whether the cost falls along some direction that no constraint limits."""

    def directions(limits, far):
        return np.where(np.isinf(limits.lb), -far, 0), np.where(np.isinf(limits.ub), far, 0)

    ray = milp(
        cost,
        constraints=LinearConstraint(constraints.A, *directions(constraints, np.inf)),
        bounds=Bounds(*directions(bounds, 1)),
    )
    return ray.success and ray.fun < -1e-7 * abs(cost * ray.x).sum() - 1e-9
