"""The variables along a ray on which the objective improves without limit."""

import numpy as np
from scipy import sparse

from momentlp.diagnosis.variants import solve_variant
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Diagnosis
from momentlp.robust.exact.recession import receding
from momentlp.robust.exact.stage import Stopped
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

# A smaller share of the ray's largest entry is rounding.
_NEGLIGIBLE = 1e-6
_SAMPLED_CORNERS = 20


def why_unbounded(
    problem: Problem, known: Moments | Distribution, rule: str | None, control: Control
) -> Diagnosis:
    support = Support(problem._data, known)
    ray = _steady_ray(support.standard.data, control)
    if ray is None:
        ray = _adapting_ray(problem, known, rule, support, control)
    if ray is None:
        return Diagnosis("unbounded")
    names = problem.x_names + problem.y_names
    along = np.flatnonzero(ray > _NEGLIGIBLE * ray.max())
    return Diagnosis("unbounded", variables=tuple(names[at] for at in along))


def _steady_ray(data: ProblemData, control: Control) -> Floats | None:
    """The sizes of a ray that is the same for every z. The shortest one has few entries."""
    cones, terms = receding(data, np.full(data.n, np.inf)), data.A_z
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
        if highs.run(control) is not LpStatus.OPTIMAL:
            return None
        return highs.primal().reshape(2, -1).sum(axis=0)


def _adapting_ray(
    problem: Problem,
    known: Moments | Distribution,
    rule: str | None,
    support: Support,
    control: Control,
) -> Floats | None:
    """Where A or d is uncertain, y may have to follow z. Its sizes are seen at some corners."""
    standard = support.standard
    # Uncertain costs can make one scenario unbounded by itself.
    y_limit = standard.y_unit if isinstance(known, Distribution) else np.inf
    directions = problem._with_data(receding(problem._data, standard.x_unit, y_limit))
    outcome = solve_variant(directions, known, rule, control)
    if outcome.x is None or outcome.rule is None or outcome.cost >= 0:
        return None
    slopes = np.random.default_rng(0).standard_normal((_SAMPLED_CORNERS, problem._data.m))
    try:
        corners = np.array([support.extreme(slope, control)[0] for slope in slopes])
    except Stopped:
        return None
    y = np.nan_to_num(abs(outcome.rule(support.z(corners)))).max(axis=0)
    return np.r_[abs(outcome.x) / standard.x_unit, y / standard.y_unit]
