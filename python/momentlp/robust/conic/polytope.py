"""A polytope support in standard units, and in the coordinates that are free on it.

(2.9) asks each equality to hold for every z, which is too much on a flat polytope. So the z that
the others determine are substituted out, and get no slopes.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc, Terms
from momentlp.model.moments import MEAN_ROUNDING, Moments
from momentlp.model.problem import Problem
from momentlp.robust.conic.assembly import Family, standard_family
from momentlp.runtime.control import Control
from momentlp.runtime.standard import Standard, standardise, standardise_on
from momentlp.solvers.highs import Highs, LinearProgram, LpStatus

_RANK_TOL = 1e-10
_ROUNDING = 1e-13


class Polytope(NamedTuple):
    """`family` is the support as given, and `free` the one that (2.22) is built on, with `data`.

    `ends` has, for each of the last cuts of `free`, the z whose bound it is, and -1 or 1 for the
    lower or the upper one. `tied` marks the z that cannot move alone.
    """

    standard: Standard
    family: Family
    data: ProblemData
    free: Family
    ends: tuple[NDArray[np.intp], Floats]
    tied: NDArray[np.bool_]


def standard_polytope(problem: Problem, moments: Moments) -> Polytope:
    assert moments.polytope is not None
    M, g = moments.polytope
    room = g - M @ moments.mean
    room[room <= MEAN_ROUNDING * (abs(M) @ abs(moments.mean) + abs(g))] = 0
    standard = standardise(problem._data, moments.mean, _radius(problem, moments, room))
    cuts = sparse.csr_array(M @ sparse.diags_array(standard.radius))
    sizes = np.zeros(len(g))
    entries = cuts.tocoo()
    np.maximum.at(sizes, entries.row, abs(entries.data))
    used = np.flatnonzero(sizes)
    cuts = sparse.diags_array(1 / sizes[used]) @ cuts[used]
    family = standard_family(standard, moments)
    family = family._replace(M_rows=Csc.from_scipy(cuts.T), g=room[used] / sizes[used])
    return _in_free_coordinates(standard, family)


def _radius(problem: Problem, moments: Moments, room: Floats) -> Floats:
    """The box may be absent or far too wide, so the polytope's own numbers set the units."""
    assert moments.polytope is not None
    radius = standardise_on(problem._data, moments).radius
    M = moments.polytope[0] @ sparse.diags_array(1.0 * (radius > 0))
    as_first_stage = Problem(
        c=np.zeros(len(radius)),
        d=[0],
        D=np.zeros((0, 1)),
        x_bounds=(-radius, radius),
        x_constraints=(M, -np.inf, room),
    )
    unit = standardise(as_first_stage._data, np.empty(0), np.empty(0)).x_unit
    in_a_cut = np.ones(len(room)) @ abs(M) > 0
    return np.where(in_a_cut, np.minimum(unit, moments.upper / 2 - moments.lower / 2), radius)


def _in_free_coordinates(standard: Standard, family: Family) -> Polytope:
    m, moving = len(family.mean), standard.radius > 0
    cuts = family.M_rows.to_scipy().T.tocsr()
    in_a_cut = np.bincount(family.M_rows.indices, minlength=m) > 0
    limits = np.r_[-family.lower, family.upper]
    bounded = np.flatnonzero(np.isfinite(limits) & np.tile(in_a_cut & moving, 2))
    owner, sign = bounded % max(m, 1), np.where(bounded < m, -1.0, 1.0)
    box = sparse.csr_array((sign, (np.arange(len(owner)), owner)), shape=(len(owner), m))
    rows, room = sparse.vstack([cuts, box], format="csr"), np.r_[family.g, limits[bounded]]
    flat = _always_tight(rows, room) if (family.g == 0).any() else np.zeros(len(room), bool)
    tied = np.ones(flat.sum()) @ abs(rows[np.flatnonzero(flat)]) > 0
    if not tied.any():
        return Polytope(standard, family, standard.data, family, (owner[:0], sign[:0]), tied)

    involved = np.flatnonzero(tied)
    equalities = rows[np.flatnonzero(flat)][:, involved].toarray()
    R, order = linalg.qr(equalities, mode="r", pivoting=True)
    rank = np.count_nonzero(abs(R.diagonal()) > _RANK_TOL * abs(R[0, 0]))
    bound, free = involved[order[:rank]], involved[order[rank:]]
    rates = -linalg.solve(R[:rank, :rank], R[:rank, rank:])
    rates[abs(rates) < _ROUNDING] = 0
    is_bound = np.isin(np.arange(m), bound)
    places = bound.repeat(len(free)), np.tile(free, rank)
    lift = sparse.diags_array(1.0 * ~is_bound) + sparse.coo_array((rates.ravel(), places), (m, m))

    # The box goes on holding the free z; a determined z's bounds become cuts.
    of_bound = is_bound[owner] & ~flat[len(family.g) :]
    kept = np.flatnonzero(np.r_[~flat[: len(family.g)], of_bound])
    reduced = family._replace(
        lower=np.where(is_bound, 0, family.lower),
        upper=np.where(is_bound, 0, family.upper),
        M_rows=Csc.from_scipy(_product(rows[kept], lift).T),
        g=room[kept],
    )
    ends = owner[of_bound], sign[of_bound]
    return Polytope(standard, family, _substituted(standard.data, lift), reduced, ends, tied)


def _always_tight(rows: sparse.csr_array, room: Floats) -> NDArray[np.bool_]:
    """Of the rows that are tight at the mean, those that no direction from it loosens."""
    tight = np.flatnonzero(room == 0)
    count, m = len(tight), rows.shape[1]
    lp = LinearProgram(
        np.r_[np.zeros(m), -np.ones(count)],
        np.r_[np.full(m, -np.inf), np.zeros(count)],
        np.r_[np.full(m, np.inf), np.ones(count)],
        Csc.from_scipy(sparse.hstack([rows[tight], sparse.eye_array(count)])),
        np.full(count, -np.inf),
        np.zeros(count),
    )
    flat = np.zeros(len(room), bool)
    with Highs(lp, presolve="on") as highs:
        if highs.run(Control(threads=1)) is LpStatus.OPTIMAL:
            flat[tight] = highs.primal()[m:] < 0.5
    return flat


def _product(matrix: sparse.sparray, lift: sparse.sparray) -> sparse.csc_array:
    """With zeros where terms cancel, as a leftover slope would have to be matched."""
    product = sparse.csc_array(matrix @ lift)
    return product.multiply(abs(product) > 10 * _ROUNDING * (abs(matrix) @ abs(lift))).tocsc()


def _substituted(data: ProblemData, lift: sparse.sparray) -> ProblemData:
    terms = data.A_z
    entries, place = np.unique(
        terms.rows.astype(np.int64) * data.n + terms.columns, return_inverse=True
    )
    by_z = sparse.csc_array((terms.values, (place, terms.owners())), shape=(len(entries), data.m))
    _, starts, present, values = Csc.from_scipy(_product(by_z, lift))
    rows, columns = (part.astype(np.int32) for part in np.divmod(entries[present], max(data.n, 1)))
    b_z = Csc.from_scipy(_product(data.b_z.to_scipy(), lift))
    return data._replace(b_z=b_z, A_z=Terms(starts, rows, columns, values))
