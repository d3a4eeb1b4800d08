"""The coordinates that are free on a polytope support.

(2.9) asks each equality to hold for every z, which is too much on a flat polytope. So the z that
the others determine are substituted out, and get no slopes. Under `sees` a y may need just those
slopes, so there each equality becomes two inequalities, which hold on the polytope alone.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from momentlp.engine.standard import Standard
from momentlp.engine.support import Region
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, ProblemData
from momentlp.model.matrix import Csc, Terms
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FINEST, ROUNDING


def tied_coordinates(standard: Standard, region: Region) -> NDArray[np.bool_]:
    """The z that cannot move alone."""
    rows, _, flat = _faces(standard, region)
    return np.asarray(np.ones(flat.sum()) @ abs(rows[np.flatnonzero(flat)]) > 0)


def in_free_coordinates(standard: Standard, region: Region) -> tuple[ProblemData, Region]:
    """The problem and the support that (2.22) is built on."""
    m, (rows, room, flat) = len(region.lower), _faces(standard, region)
    if not flat.any():
        return standard.data, region
    if len(standard.data.hidden.data):
        return without_equalities(standard.data), region

    equalities = rows[np.flatnonzero(flat)]
    involved = np.unique(equalities.indices)
    R, order = linalg.qr(equalities[:, involved].toarray(), mode="r", pivoting=True)
    rank = np.count_nonzero(abs(R.diagonal()) > FINEST * abs(R[0, 0]))
    bound, free = involved[order[:rank]], involved[order[rank:]]
    rates = -linalg.solve(R[:rank, :rank], R[:rank, rank:])
    rates[abs(rates) < ROUNDING] = 0
    is_bound = np.isin(np.arange(m), bound)
    places = bound.repeat(len(free)), np.tile(free, rank)
    substitution = sparse.diags_array(1.0 * ~is_bound) + sparse.coo_array(
        (rates.ravel(), places), (m, m)
    )

    # The box goes on holding the free z; a determined z's bounds become cuts.
    is_cut = np.arange(len(room)) < len(region.room)
    kept = np.flatnonzero((is_cut | (abs(rows) @ is_bound > 0)) & ~flat)
    lower, upper = (np.where(is_bound, 0, end) for end in region[:2])
    cuts = Csc.from_scipy(_product(rows[kept], substitution))
    return _substituted(standard.data, substitution), Region(lower, upper, cuts, room[kept])


def without_equalities(data: ProblemData) -> ProblemData:
    """The second half of each equality comes after all the problem's own rows."""
    equal = np.flatnonzero(data.sense == EQUAL)
    rows = np.r_[np.arange(data.l), equal]
    A, D, b_z = (Csc.from_scipy(M.to_scipy()[rows]) for M in (data.A, data.D, data.b_z))
    A_z = {j: Csc.from_scipy(M[rows]) for j, M in data.A_z.to_scipy(data.A.shape).items()}
    sense = np.r_[data.sense, np.full(len(equal), AT_LEAST, np.int8)]
    sense[equal] = AT_MOST
    terms = Terms.from_matrices(A_z, data.m)
    return data._replace(A=A, D=D, b_z=b_z, A_z=terms, b=data.b[rows], sense=sense)


def _faces(
    standard: Standard, region: Region
) -> tuple[sparse.csr_array, Floats, NDArray[np.bool_]]:
    """The cuts and the bounds of their z, as  rows xi <= room;  and which are equalities."""
    eye, limits = sparse.eye_array(len(region.lower)), np.r_[-region.lower, region.upper]
    held = (np.diff(region.cuts.indptr) > 0) & (standard.radius > 0)
    kept = np.flatnonzero(
        np.r_[np.ones(len(region.room), bool), np.isfinite(limits) & np.tile(held, 2)]
    )
    rows = sparse.csr_array(sparse.vstack([region.cuts.to_scipy(), -eye, eye]))[kept]
    room = np.r_[region.room, limits][kept]
    return rows, room, np.zeros(len(room), bool) if region.room.all() else _always_tight(rows, room)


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
        if highs.run(Control(threads=1)) is SolverStatus.OPTIMAL:
            flat[tight] = highs.primal()[m:] < 0.5
    return flat


def _product(matrix: sparse.sparray, substitution: sparse.sparray) -> sparse.csc_array:
    """With zeros where terms cancel, as a leftover slope would have to be matched."""
    product = sparse.csc_array(matrix @ substitution)
    return product.multiply(abs(product) > ROUNDING * (abs(matrix) @ abs(substitution))).tocsc()


def _substituted(data: ProblemData, substitution: sparse.sparray) -> ProblemData:
    terms = data.A_z
    entries, place = np.unique(
        terms.rows.astype(np.int64) * data.n + terms.columns, return_inverse=True
    )
    by_z = sparse.csc_array((terms.values, (place, terms.owners())), shape=(len(entries), data.m))
    _, starts, present, values = Csc.from_scipy(_product(by_z, substitution))
    rows, columns = (part.astype(np.int32) for part in np.divmod(entries[present], max(data.n, 1)))
    b_z = Csc.from_scipy(_product(data.b_z.to_scipy(), substitution))
    return data._replace(b_z=b_z, A_z=Terms(starts, rows, columns, values))
