"""The piecewise and exact rules under a covariance, which limits the variance of any w = f'z.

A few such w join z, as if they were free to move apart from it. Since w - f'z is really 0, each row
may add any multiple of it, and those multiples join x. So a row can trade z for w, where that has
less variance. The result is a guarantee, and the best second stage does no worse.
"""

import numpy as np
from scipy import sparse

from momentlp.ambiguity.worst_case import bound_near
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.covariance import square_root
from momentlp.model.data import EQUAL
from momentlp.model.distributions import Scenarios
from momentlp.model.extension import with_more_x, with_more_y, with_row
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.rules import SlopedRule
from momentlp.model.status import Status
from momentlp.robust.exact.stage import rhs_slopes
from momentlp.robust.exact.worst_case import budgets
from momentlp.robust.piecewise.breakpoints import as_breakpoints
from momentlp.tolerances import DISAGREEMENT, TINY

_MOST_DIRECTIONS, _MOST_TERMS = 12, 50_000
# Of the time that is left, for each solve.
_SHARE = 0.6
_BOUND = "The objective is a guarantee for x, but may be worse than its exact worst case."


def solve_with_directions(run: Run) -> None:
    task, incumbent, moments, n = run.task, run.incumbent, run.task.moments, run.task.data.n
    control = budgets(run.control)[1] if task.rule == "exact" else run.control
    outcomes: list[Outcome] = []

    def guarantee(other: Task) -> Outcome:
        outcomes.append(
            run.offer_plan_of(other, control.inner(seconds=_SHARE * control.remaining()))
        )
        return outcomes[-1]

    plain = guarantee(task._replace(known=moments._with(covariance=None)))
    if plain.x is None:
        incumbent.prove(plain.verdict)
        return incumbent.give_up(plain.message, out_of_time=plain.status is Status.TIME_LIMIT)
    linear = guarantee(Task(task.problem, moments, risk=task.risk)).rule
    guesses = [plain.worst_case or Scenarios(moments.mean[None])]
    if len(F := _directions(task, plain.x, linear)):
        lifted = _lifted(task, F)
        if (x := guarantee(lifted).x) is not None and task.rule == "exact":
            # The piecewise rule's multiples are kept, as each x slows the exact rule.
            lower, upper = (np.r_[end, x[n:]] for end in (task.data.x_lower, task.data.x_upper))
            held = lifted.data._replace(x_lower=lower, x_upper=upper)
            if worst := guarantee(lifted.on(held)._replace(rule="exact")).worst_case:
                for f, w in zip(
                    F @ np.asarray(moments.covariance), worst.z.T[moments._m :], strict=True
                ):
                    guesses.append(Scenarios(moments.mean + np.outer(w, f), worst.probabilities))
    bound, incumbent.worst_case = bound_near(task, guesses, run.solve, control)
    incumbent.raise_bound(bound)
    late = control.has_limit and any(one.status is Status.TIME_LIMIT for one in outcomes)
    return incumbent.give_up(_BOUND, out_of_time=late)


def _directions(task: Task, x: Floats, linear: SlopedRule | None) -> Floats:
    """The rows and the y that hold several z, then principal components; each with variance 1."""
    moments, slopes = task.moments, rhs_slopes(task.data, x).tocsr()
    assert moments.covariance is not None
    root, unit = square_root(moments.covariance), np.where(moments.std > 0, moments.std, np.inf)
    if linear is not None:
        slopes = sparse.vstack([slopes, linear._slopes.to_scipy()], "csr")
    slopes = slopes[np.diff(slopes.indptr) > 1]
    # The covariance tells most of a row whose spread is far below that of its terms.
    spreads = np.linalg.norm(slopes @ root, axis=1) / (abs(slopes) @ moments.std + TINY)
    rows = slopes[np.argsort(spreads)[:_MOST_DIRECTIONS]].toarray()
    F = np.r_[rows, root.T[:_MOST_DIRECTIONS] / unit**2]
    sizes = np.linalg.norm(F * moments.std, axis=1)
    F = F[sizes > 0] / sizes[sizes > 0, None]
    cosines = abs((F * moments.variance) @ F.T)
    F = F[~np.tril(cosines > 1 - DISAGREEMENT, -1).any(axis=1)]
    F = F[: min(_MOST_DIRECTIONS, _MOST_TERMS // (moments._m * (task.data.l + 1)))]
    spreads = np.linalg.norm(F @ root, axis=1, keepdims=True)
    return np.asarray(F / np.where(spreads > DISAGREEMENT, spreads, 1))


def _lifted(task: Task, F: Floats) -> Task:
    """The coordinates are z and then w = F (z - mean)."""
    data, moments, (r, m) = task.data, task.moments, F.shape
    assert moments.covariance is not None
    if task.risk:  # The mean of w - f'z is 0, but its risk is not. So the cost may add it too.
        data = with_more_y(data, 1)
        data = data._replace(y_lower=np.r_[task.data.y_lower, -np.inf])
        data = with_row(data, np.zeros(data.n), np.eye(1, data.k, data.k - 1)[0], EQUAL)
    n, l, free = data.n, data.l, np.full(data.l * r, np.inf)
    t, j = (both := np.c_[-F, np.eye(r)]).nonzero()
    rows = np.arange(l).repeat(len(t))
    multiples = n + rows * r + np.tile(t, l)
    terms = data.A_z.plus(np.tile(j, l), rows, multiples, np.tile(both[t, j], l), m + r)
    at_mean = sparse.kron(sparse.eye_array(l), [F @ moments.mean])
    data = with_more_x(data, np.zeros(l * r), -free, free)._replace(
        A=Csc.from_scipy(sparse.hstack([data.A.to_scipy(), at_mean])),
        A_z=terms,
        b_z=data.b_z.padded(columns=r),
        d_z=data.d_z.padded(columns=r),
    )
    down, up = moments.lower - moments.mean, moments.upper - moments.mean
    lower, upper = (
        (F * np.where(F > 0, one, np.where(F < 0, other, 0))).sum(axis=1)
        for one, other in ((down, up), (up, down))
    )
    known = Moments(
        np.r_[moments.lower, lower],
        np.r_[moments.upper, upper],
        np.r_[moments.mean, np.zeros(r)],
        variance=np.r_[moments.variance, ((F @ moments.covariance) * F).sum(axis=1).clip(0)],
    )
    if moments.polytope:
        M, g = moments.polytope
        known = known._with(polytope=(Csc.from_scipy(M).padded(columns=r).to_scipy(), g))
    starts, points = as_breakpoints(task.breakpoints, task.problem, moments)
    bends = [*np.split(points, starts[1:-1]), *[None] * r]
    return Task(task.problem._extended(data), known, "piecewise", breakpoints=bends, risk=task.risk)
