"""A rule on a support, as a linear rule on a polytope with more coordinates.

Each piece of a z, between two of its breakpoints, is a coordinate, and a z's pieces sum to it
(Chen and Zhang, 2009). A budget is linear in a piece that lies on one side of the center. Any other
piece has a further coordinate for its size, which no y may see.
"""

import numpy as np
from scipy import sparse

from momentlp.model.arrays import Floats, Ints
from momentlp.model.extension import along
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule, pieces_of
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, SlopedRule


class Lifting:
    """`outline` has the box, the polytope and a point. With no breakpoints, the rule is linear."""

    def __init__(
        self,
        outline: Moments,
        center: Floats,
        budget: float | None,
        bends: tuple[Ints, Floats] | None,
    ) -> None:
        m = outline._m
        self._center, self._bends = center, bends
        owner, left, right = pieces_of(*bends or (np.zeros(m + 1, np.int32), np.empty(0)))
        # The piece that holds the center is measured from 0, and the others from their near end.
        self._shift = center[owner] * ((left < center[owner]) & (center[owner] <= right))
        origin = center[owner].clip(left, right)
        lower, upper, point = (
            z[owner].clip(left, right) - (origin - self._shift)
            for z in (outline.lower, outline.upper, outline.mean)
        )
        count, width = len(owner), upper - lower
        pieces = sparse.eye_array(count, format="csr")
        # A piece fills before the next one does.
        at = np.flatnonzero((np.diff(owner) == 0) & np.isfinite(width[1:] + width[:-1]))
        ratio = width[at] / width[at + 1]
        rows = [sparse.diags_array(ratio) @ pieces[at + 1] - pieces[at]]
        limits = [ratio * lower[at + 1] - lower[at]]
        if outline.polytope:
            rows.append(outline.polytope[0][:, owner])
            limits.append(outline.polytope[1])
        M, sized = sparse.vstack(rows), at[:0]
        if budget is not None:
            rises, falls = upper > self._shift, lower < self._shift
            up = rises / np.where(rises, (outline.upper - center)[owner], 1)
            down = falls / np.where(falls, (outline.lower - center)[owner], 1)
            sized, own = np.flatnonzero(rises & falls), (up + down) * (rises != falls)
            sides = sparse.vstack([(sparse.diags_array(s) @ pieces)[sized] for s in (up, down)])
            sizes = sparse.vstack([sparse.eye_array(len(sized), format="csr")] * 2)
            total = sparse.csr_array(own[None]), sparse.csr_array(np.ones((1, len(sized))))
            M = sparse.bmat([[M, None], [sides, -sizes], total])
            limits += [sides @ self._shift, [budget + own @ self._shift]]
            used = (sides @ (point - self._shift)).reshape(2, -1).max(axis=0)
            lower, upper = np.r_[lower, 0 * used], np.r_[upper, 0 * used + 1]
            point = np.r_[point, used.clip(0, 1)]
        polytope = (sparse.csc_array(M), np.concatenate(limits)) if M.shape[0] else None
        # The point may miss a cut by rounding, which `Moments` would refuse.
        self.moments = Moments(lower, upper, point)._with(polytope=polytope)
        self._owner, self._sizes = owner, len(sized)
        # Otherwise the polytope holds more than the hull of the lifted support.
        bent = np.isfinite(left)
        in_a_cut = np.diff(outline.polytope[0].indptr)[owner] > 0 if outline.polytope else False
        if budget is not None:
            in_a_cut |= (left != center[owner]) | bool(outline.polytope)
        self.exact = not (bent & in_a_cut).any()

    def problem(self, problem: Problem) -> Problem:
        data, added = problem._data, self._sizes
        b_z, A_z = along(data, self._owner, np.ones(len(self._owner)))
        hidden = data.hidden.columns(self._owner) if len(data.hidden.data) else data.hidden
        if added:
            own = hidden if len(hidden.data) else Csc.zeros(data.k, len(self._owner))
            unseen = sparse.csc_array(np.ones((data.k, added)))
            hidden = Csc.from_scipy(sparse.hstack([own.to_scipy(), unseen]))
        A_z = A_z._replace(starts=np.pad(A_z.starts, (0, added), "edge"))
        b_z, d_z = b_z.padded(columns=added), Csc.zeros(data.k, len(self._owner) + added)
        return problem._extended(data._replace(b_z=b_z, A_z=A_z, d_z=d_z, hidden=hidden))

    def lift(self, lifted: Problem, rule: SlopedRule) -> LinearRule:
        intercept = rule.intercept - bool(self._bends) * rule._slopes.times(self._shift)
        return LinearRule(lifted, intercept, rule._slopes.padded(columns=self._sizes))

    def restore(self, problem: Problem, rule: SlopedRule) -> SlopedRule:
        slopes = rule._slopes.columns(np.arange(len(self._owner)))
        if self._bends is None:
            return LinearRule(problem, rule.intercept, slopes)
        intercept = rule.intercept + slopes.times(self._shift)
        return PiecewiseRule(problem, intercept, self._center, *self._bends, slopes)
