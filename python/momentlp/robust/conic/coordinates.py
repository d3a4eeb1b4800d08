"""The coordinates that are free on a polytope support.

(2.9) asks each equality to hold for every z, which is too much on a flat polytope. So the z that
the others determine are substituted out, and get no slopes. Under `sees` a y may need just those
slopes, so there each equality becomes two inequalities, which hold on the polytope alone.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, ProblemData
from momentlp.model.matrix import Csc, Terms
from momentlp.robust.conic.family import Family
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FINEST, ROUNDING


class FreeCoordinates(NamedTuple):
    """The problem and the family that (2.22) is built on.

    `ends` has, for each of the family's last cuts, the z whose bound it is, and -1 or 1 for the
    lower or the upper one. `tied` marks the z that cannot move alone.
    """

    data: ProblemData
    family: Family
    ends: tuple[NDArray[np.intp], Floats]
    tied: NDArray[np.bool_]


def in_free_coordinates(standard: Standard, family: Family) -> FreeCoordinates:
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
    if not tied.any() or len(standard.data.hidden.data):
        data = without_equalities(standard.data) if tied.any() else standard.data
        return FreeCoordinates(data, family, (owner[:0], sign[:0]), tied)

    involved = np.flatnonzero(tied)
    equalities = rows[np.flatnonzero(flat)][:, involved].toarray()
    R, order = linalg.qr(equalities, mode="r", pivoting=True)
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
    of_bound = is_bound[owner] & ~flat[len(family.g) :]
    kept = np.flatnonzero(np.r_[~flat[: len(family.g)], of_bound])
    reduced = family._replace(
        lower=np.where(is_bound, 0, family.lower),
        upper=np.where(is_bound, 0, family.upper),
        M_rows=Csc.from_scipy(_product(rows[kept], substitution).T),
        g=room[kept],
    )
    ends = owner[of_bound], sign[of_bound]
    return FreeCoordinates(_substituted(standard.data, substitution), reduced, ends, tied)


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
