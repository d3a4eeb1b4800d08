"""The linear rule's LP as a parametrised (DPP) CVXPY problem, compiled once and solved per item."""

import numpy as np


def with_cvxpy(problem, arguments, solver):
    """For inequality rows, x, y >= 0 and a bounded box, with z scaled to [-1, 1]."""
    import cvxpy as cp

    lower, upper, mean = (arguments[name] for name in ("lower", "upper", "mean"))
    (size, m), n, k = mean.shape, len(problem.c), len(problem.d)
    sign = np.where(np.array(problem.sense) == "<=", 1.0, -1.0)
    A, D, B = (sign[:, None] * matrix.toarray() for matrix in (problem.A, problem.D, problem.b_z))
    middle, radius = (upper + lower) / 2, (upper - lower) / 2

    # A product of two parameters is not DPP, so each slope's cost is a parameter of its own.
    d = arguments.get("d", np.broadcast_to(problem.d, (size, k)))
    tables = {name: arguments[name] for name in ("c", "d") if name in arguments}
    tables |= {"b": sign * problem.b + middle @ B.T, "radius": radius}
    tables["slope_cost"] = d[:, :, None] * ((mean - middle) / radius)[:, None, :]
    given = {name: cp.Parameter(table.shape[1:]) for name, table in tables.items()}

    x, y, Y = cp.Variable(n, nonneg=True), cp.Variable(k), cp.Variable((k, m))
    swing = cp.norm1(D @ Y - B @ cp.diag(given["radius"]), axis=1)
    rows = [A @ x + D @ y + swing <= given["b"], cp.norm1(Y, axis=1) <= y]
    for row, low, high in zip(
        problem.x_constraints[0].toarray(), *problem.x_constraints[1:], strict=True
    ):
        rows += [row @ x >= low] if np.isfinite(low) else []
        rows += [row @ x <= high] if np.isfinite(high) else []
    cost = given.get("c", problem.c) @ x + given.get("d", problem.d) @ y
    model = cp.Problem(cp.Minimize(cost + cp.sum(cp.multiply(given["slope_cost"], Y))), rows)

    def solve(item):
        for name, parameter in given.items():
            parameter.value = tables[name][item]
        return model.solve(solver=solver, enforce_dpp=True, warm_start=True)

    solve(0)  # Compiles.
    return lambda: [solve(item) for item in range(size)]
