"""Where z lies, in standard units: a box, cut by a polytope if there is one."""

from typing import Any, NamedTuple

import numpy as np

from momentlp.engine.standard import Standard, standardise, standardise_on
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.solvers.program import NOTHING, LinearProgram
from momentlp.tolerances import ROUNDING


class Region(NamedTuple):
    """lower <= xi <= upper and cuts xi <= room, where xi is 0 at the mean."""

    lower: Floats
    upper: Floats
    cuts: Csc
    room: Floats

    def program(self) -> LinearProgram:
        """With no cost as yet."""
        cost, no_limit = np.zeros(len(self.lower)), np.full(len(self.room), -np.inf)
        return LinearProgram(cost, self.lower, self.upper, self.cuts, no_limit, self.room)


def region_of(moments: Moments, standard: Standard) -> Region:
    """For a `standard` that is centered on the mean. Each cut's largest entry is 1."""
    cuts = moments.polytope and cuts_of(moments)
    return region_of_shifts(
        moments.lower - moments.mean, moments.upper - moments.mean, cuts, standard
    )


def region_of_shifts(
    lower: Floats, upper: Floats, polytope: tuple[Any, Floats] | None, standard: Standard
) -> Region:
    """The same from limits on z less its mean, in the user's units."""
    radius = np.where(standard.radius > 0, standard.radius, 1)
    lower, upper = lower / radius, upper / radius
    if polytope is None:
        return Region(lower, upper, Csc.zeros(0, len(radius)), NOTHING)
    from scipy import sparse

    M, room = polytope
    cuts = sparse.csr_array(M @ sparse.diags_array(standard.radius))
    sizes, entries = np.zeros(len(room)), cuts.tocoo()
    np.maximum.at(sizes, entries.row, abs(entries.data))
    used = np.flatnonzero(sizes)
    cuts = sparse.diags_array(1 / sizes[used]) @ cuts[used]
    return Region(lower, upper, Csc.from_scipy(cuts), room[used] / sizes[used])


def standardise_on_support(data: ProblemData, moments: Moments) -> Standard:
    """A polytope's box may be absent or far too wide, so there its own numbers set z's units."""
    standard = standardise_on(data, moments)
    if moments.polytope is None:
        return standard
    radius, (M, room) = standard.radius, cuts_of(moments)
    M = M.multiply(radius > 0)
    as_first_stage = Problem(
        c=np.zeros(len(radius)),
        d=[0],
        D=np.zeros((0, 1)),
        x_bounds=(-radius, radius),
        x_constraints=(M, -np.inf, room),
    )
    unit = standardise(as_first_stage._data, NOTHING, NOTHING).x_unit
    in_a_cut = np.ones(len(room)) @ abs(M) > 0
    half_width = moments.upper / 2 - moments.lower / 2
    return standardise(data, moments.mean, np.where(in_a_cut, np.minimum(unit, half_width), radius))


def cuts_of(moments: Moments) -> tuple[Any, Floats]:
    """M, and the room that each of its rows has at the mean."""
    assert moments.polytope is not None
    M, g = moments.polytope
    room = g - M @ moments.mean
    return M, np.where(room > ROUNDING * (abs(M) @ abs(moments.mean) + abs(g)), room, 0.0)
