"""SCIP's own Benders decomposition, with a subproblem for each scenario."""

import numpy as np
from scipy import sparse


def with_scip(problem, scenarios):
    from pyscipopt import SCIP_PARAMSETTING, Model, quicksum

    def variables(model, stem, costs, bounds, integer):
        return [
            model.addVar(f"{stem}{at}", "I" if whole else "C", *map(finite, ends), obj=cost)
            for at, (cost, whole, *ends) in enumerate(zip(costs, integer, *bounds, strict=True))
        ]

    def finite(end):
        return end if np.isfinite(end) else None

    def add_rows(model, matrix, columns, lower, upper):
        for at, (low, high) in enumerate(zip(lower, upper, strict=True)):
            own = slice(*matrix.indptr[at : at + 2])
            terms = zip(matrix.data[own].tolist(), matrix.indices[own], strict=True)
            row = quicksum(value * columns[column] for value, column in terms)
            model.addCons(low <= (row <= high))

    n, k, sense = len(problem.c), len(problem.d), np.array(problem.sense)
    master, stages, A_z = Model(), {}, problem.A_z
    master.hideOutput()
    x = variables(master, "x", problem.c, problem.x_bounds, problem.integrality)
    X, *limits = problem.x_constraints
    add_rows(master, X.tocsr(), x, *limits)
    for at, (z, weight) in enumerate(zip(scenarios.z, scenarios.probabilities, strict=True)):
        stages[at] = stage = Model()
        stage.hideOutput()
        # SCIP links a subproblem's copies of x to the master's by their names.
        columns = variables(stage, "x", np.zeros(n), problem.x_bounds, np.zeros(n))
        columns += variables(stage, "y", weight * problem.d, problem.y_bounds, np.zeros(k))
        A, b = problem.A + sum(z[j] * part for j, part in A_z.items()), problem.b + problem.b_z @ z
        limits = np.where(sense == "<=", -np.inf, b), np.where(sense == ">=", np.inf, b)
        add_rows(stage, sparse.hstack([A, problem.D], "csr"), columns, *limits)

    def solve():
        """A model can be solved only once, so time this with a budget of 0."""
        master.setPresolve(SCIP_PARAMSETTING.OFF)
        master.setParams({"misc/allowstrongdualreds": False, "misc/allowweakdualreds": False})
        master.setParam("limits/gap", 1e-6)
        master.initBendersDefault(stages)
        master.setParam("benders/copybenders", False)
        master.optimize()
        return master.getObjVal()

    return solve
