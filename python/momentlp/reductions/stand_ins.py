"""Big numbers that stand for "no limit" or "never": leave them out, and see if the answer cares.

Beside a bound of 1e9 or a penalty of 1e12, solvers lose the digits of the numbers that matter.
"""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Relation, Run
from momentlp.engine.standard import Standard, standardise_on
from momentlp.model.arrays import Floats
from momentlp.model.data import BOUND_SIGNS, ProblemData
from momentlp.model.moments import Moments
from momentlp.model.status import Status
from momentlp.model.variants import with_rows, with_x_fixed, without_bounds

# A limit this many times the rows that z moves is surely a stand-in, and at the second, perhaps.
SURELY, PERHAPS = 1e5, 1e2
# A lowered penalty is this many times the cost below it: the next, if the answer still pays it.
_PENALTIES = 30, 3e3, 3e5
# The rest of a time limit is kept for learning whether the answer breaks a limit.
_TIME_SHARE = 0.85


def without_far_limits(run: Run, factor: float = SURELY) -> None:
    """If the answer breaks a limit, the nearest ones come back, until none is left out."""
    if not _has_spread(run.task.data, factor):
        return
    limits, task = Limits.of(run.task.data, run.standard), run.task
    far = factor * _typical_limit(run.standard.data)
    while (nearest := limits.nearest_beyond(far)) < np.inf:
        relaxed = run.solve_reduced(
            task.on(limits.left_out(far)), Relation.RELAXATION, time_share=_TIME_SHARE
        )
        if not _goes_on(run, relaxed, limits.pulled_in(far, far / 10)):
            return
        far = factor * nearest


def without_doubtful_limits(run: Run) -> None:
    without_far_limits(run, PERHAPS)


def far_limits_left_out(data: ProblemData, moments: Moments) -> ProblemData:
    """For a caller that wants only a relaxation. The problem itself if it has no far limits."""
    standard = standardise_on(data, moments)
    limits, far = Limits.of(data, standard), SURELY * _typical_limit(standard.data)
    return limits.left_out(far) if limits.nearest_beyond(far) < np.inf else data


def with_lower_penalties(run: Run) -> None:
    """At each wide gap between the costs in turn, those above it are lowered."""
    data, scaled = run.task.data, run.standard.data
    costs, given = np.r_[scaled.c, scaled.d], np.r_[data.c, data.d]
    sizes = np.unique(abs(costs[costs != 0]))
    wide = sizes[1:] > PERHAPS * sizes[:-1]
    levels = np.outer(sizes[:-1][wide], _PENALTIES)
    for most in levels[levels < sizes[1:][wide, None]]:
        dear = (costs > most) & (np.r_[data.x_lower, data.y_lower] == 0)
        if not dear.any():
            return
        c, d = np.split(given * np.where(dear, most / np.maximum(costs, most), 1), [data.n])
        x_dear, y_dear = np.split(dear, [data.n])

        lowered = run.task.on(data._replace(c=c, d=d))
        relaxed = run.solve_reduced(lowered, Relation.RELAXATION, partial(_unused, x_dear, y_dear))
        unused = data._replace(d=d, y_upper=np.where(y_dear, 0, data.y_upper))
        if not _goes_on(run, relaxed, unused):
            return
        if run.task.risk and run.task.model == "classical":
            # A scenario outside the tail pays a little of any penalty, so that x needs one.
            run.solve_reduced(run.task.on(unused), Relation.RESTRICTION)
            if run.incumbent.finished:
                return


def _unused(x_dear: NDArray[np.bool_], y_dear: NDArray[np.bool_], outcome: Outcome) -> Outcome:
    """What an interior point leaves of a zero would cost much at the true penalty."""
    rule = outcome.rule and outcome.rule._without(y_dear)
    return outcome._replace(x=np.where(x_dear, 0.0, np.asarray(outcome.x)), rule=rule)


def with_huge_demands_met(run: Run) -> None:
    """A huge right-hand side that must be met, by a y of that row alone, becomes a far bound on
    that y's distance from it."""
    data = run.task.data
    if not _has_spread(data, SURELY):
        return
    scaled, D = run.standard.data, data.D
    size = np.where(data.sense, -data.sense * scaled.b, abs(scaled.b))
    huge = size > SURELY * _typical_limit(scaled) * _widths(scaled)[0]
    random = np.isin(np.arange(data.k), np.r_[data.d_z.indices, data.D_z.columns])
    alone = np.flatnonzero((np.diff(D.indptr) == 1) & ~random & ~data.y_is_integer)
    rows = D.indices[D.indptr[alone]]
    values = data.b[rows] / D.data[D.indptr[alone]]
    able = np.flatnonzero(
        huge[rows] & (data.y_lower[alone] <= values) & (values <= data.y_upper[alone])
    )
    if not len(able):
        return
    cheapest_first = able[np.argsort((data.d[alone] * values)[able], kind="stable")]
    chosen = cheapest_first[np.unique(rows[cheapest_first], return_index=True)[1]]
    shift, b = np.zeros(data.k), data.b.copy()
    shift[alone[chosen]], b[rows[chosen]] = values[chosen], 0

    def shifted_back(outcome: Outcome) -> Outcome:
        rule = outcome.rule and outcome.rule._with(intercept=outcome.rule.intercept + shift)
        return outcome._replace(rule=rule)

    moved = data._replace(b=b, y_lower=data.y_lower - shift, y_upper=data.y_upper - shift)
    run.solve_reduced(
        run.task.on(moved), Relation.EQUIVALENT, shifted_back, constant=float(data.d @ shift)
    )


def _goes_on(run: Run, relaxed: Outcome, restricted: ProblemData) -> bool:
    """Whether the relaxation's answer breaks what was left out, and there is time to try again.

    The incumbent has checked a rule. With no rule, x is priced in a restriction with tame numbers.
    """
    incumbent = run.incumbent
    if relaxed.x is not None and relaxed.rule is None:
        run.solve_reduced(run.task.on(with_x_fixed(restricted, relaxed.x)), Relation.RESTRICTION)
    if relaxed.gave_up and (relaxed.x is None or incumbent.meet(relaxed.cost, incumbent.cost)):
        incumbent.give_up(relaxed.message, out_of_time=relaxed.status is Status.TIME_LIMIT)
    return not incumbent.finished and not relaxed.gave_up


class Limits(NamedTuple):
    """How far out each bound and inequality lies, and what one step of that is in the user's units.

    Both are by field of `data`, with "b" for the rows. A row's step allows for all its terms.
    """

    data: ProblemData
    distances: dict[str, Floats]
    steps: dict[str, Floats]
    moved: Floats  # What z adds to b at its center.

    @classmethod
    def of(cls, data: ProblemData, standard: Standard) -> "Limits":
        scaled, (widths, X_widths) = standard.data, _widths(standard.data)
        units = {"x": standard.x_unit, "y": standard.y_unit, "X": standard.X_row_unit * X_widths}
        steps = {name: sign * units[name[0]] for name, sign in BOUND_SIGNS.items()}
        distances = {name: getattr(data, name) / step for name, step in steps.items()}
        steps["b"] = data.sense * standard.row_unit * widths
        moved = data.b_z.times(standard.center)
        return cls(data, distances | {"b": data.sense * scaled.b / widths}, steps, moved)

    def nearest_beyond(self, far: float) -> float:
        distances = np.concatenate(list(self.distances.values()))
        return float(distances[distances > far].min(initial=np.inf))

    def left_out(self, far: float) -> ProblemData:
        beyond = {name: distances > far for name, distances in self.distances.items()}
        return with_rows(without_bounds(self.data, beyond), ~beyond["b"])

    def pulled_in(self, far: float, near: float) -> ProblemData:
        """With the second stage's limits that lie beyond `far` at `near` instead."""
        pulled: dict[str, Any] = {}
        for name, moved in ("y_lower", 0), ("y_upper", 0), ("b", self.moved):
            beyond = (self.distances[name] > far) & (self.distances[name] < np.inf)
            pulled[name] = np.where(
                beyond, near * self.steps[name] - moved, getattr(self.data, name)
            )
        return self.data._replace(**pulled)


def _has_spread(data: ProblemData, factor: float) -> bool:
    """A quick test, in the user's units, that spares most problems the rest."""
    sizes = abs(np.concatenate([data.b, data.b_z.data, *(getattr(data, n) for n in BOUND_SIGNS)]))
    sizes = sizes[(sizes > 0) & (sizes < np.inf)]
    return bool(sizes.max(initial=0) > factor * sizes.min(initial=1))


def _typical_limit(scaled: ProblemData) -> float:
    """The median size of the rows that z moves, as those are no stand-ins."""
    moved = np.concatenate([scaled.b_z.indices, scaled.A_z.rows])
    sizes = abs(scaled.b[moved]) + abs(np.concatenate([scaled.b_z.data, scaled.A_z.values]))
    return float(np.sort(sizes)[(len(sizes) - 1) // 2]) if len(sizes) else 1.0


def _widths(scaled: ProblemData) -> tuple[Floats, Floats]:
    """What each row, and each row of X, can reach with every variable at 1."""
    A, D, X = (
        part.absolute().times(np.ones(part.shape[1])) for part in (scaled.A, scaled.D, scaled.X)
    )
    D = D + np.bincount(scaled.D_z.rows, abs(scaled.D_z.values), scaled.l)
    return np.maximum(A + D, 1), np.maximum(X, 1)
