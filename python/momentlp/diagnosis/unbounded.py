"""The variables along a ray on which the objective improves without limit."""

import numpy as np
from scipy import sparse

from momentlp.classical.recourse import BestRecourse
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.matrix import Csc
from momentlp.model.reports import Diagnosis
from momentlp.model.variants import recession
from momentlp.robust.exact.stage import NoAnswer
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import DISAGREEMENT

_SAMPLED_CORNERS = 20


def why_unbounded(task: Task, control: Control) -> Diagnosis:
    assert not isinstance(task.known, AmbiguitySet)
    problem, support = task.problem, Support(task.data, task.known)
    ray = None if len(task.data.D_z.values) else _steady_ray(support.standard.data, control)
    if ray is None:
        ray = _adapting_ray(task, support, control)
    if ray is None:
        return Diagnosis("unbounded")
    names = problem.x_names + problem.y_names
    along = np.flatnonzero(ray > DISAGREEMENT * ray.max())
    return Diagnosis("unbounded", variables=tuple(names[at] for at in along))


def _steady_ray(data: ProblemData, control: Control) -> Floats | None:
    """The sizes of a ray that is the same for every z. The shortest one has few entries."""
    cones, terms = recession(data, np.full(data.n, np.inf)), data.A_z
    pairs, pair_of = np.unique(terms.owners() * np.int64(data.l) + terms.rows, return_inverse=True)
    unmoved = sparse.csr_array((terms.values, (pair_of, terms.columns)), (len(pairs), data.n))
    cost = [sparse.csr_array(part[None]) for part in (data.c, data.d)]
    A, D, X = (part.to_scipy() for part in (data.A, data.D, data.X))
    matrix = sparse.bmat([[A, D], [X, None], [unmoved, None], cost])
    row_lower, row_upper = cones.row_bounds(cones.b)
    lp = LinearProgram(
        np.ones(2 * matrix.shape[1]),
        np.zeros(2 * matrix.shape[1]),
        np.r_[cones.x_upper, cones.y_upper, -cones.x_lower, -cones.y_lower],
        Csc.from_scipy(sparse.hstack([matrix, -matrix])),
        np.r_[row_lower, cones.X_lower, np.zeros(len(pairs)), -np.inf],
        np.r_[row_upper, cones.X_upper, np.zeros(len(pairs)), -1],
    )
    with Highs(lp) as highs:
        if highs.run(control) is not SolverStatus.OPTIMAL:
            return None
        return highs.primal().reshape(2, -1).sum(axis=0)


def _adapting_ray(task: Task, support: Support, control: Control) -> Floats | None:
    """Where A, D or d is uncertain, y may have to follow z. Its sizes are seen at some corners."""
    standard = support.standard
    # Uncertain costs can make one scenario unbounded by itself.
    y_limit = standard.y_unit if isinstance(task.known, Distribution) else np.inf
    directions = task.on(recession(task.data, standard.x_unit, y_limit))
    outcome = ENGINE.solve(directions, control.inner())
    if outcome.x is None or outcome.cost >= 0:
        return None
    slopes = np.random.default_rng(0).standard_normal((_SAMPLED_CORNERS, task.data.m))
    try:
        corners = np.array([support.extreme(slope, control)[0] for slope in slopes])
    except NoAnswer:
        return None
    rule = outcome.rule or BestRecourse(directions.problem, outcome.x)
    y = np.nan_to_num(abs(rule(support.z(corners)))).max(axis=0)
    return np.r_[abs(outcome.x) / standard.x_unit, y / standard.y_unit]
