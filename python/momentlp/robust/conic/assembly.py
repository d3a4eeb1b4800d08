"""(2.22) from the C++ core, whose cpp/conic/linear_form.hpp describes the layout."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.conic import SLOPE_NOISE, VAST_SECOND_MOMENT, Condenser, LinearForm
from momentlp.engine.standard import Standard
from momentlp.engine.support import region_of
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import Message, option
from momentlp.model.matrix import Csc
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import ConeProgram

BYTES_TO_BUILD = 20
# For each nonzero: the solver's copies, its linear system and a modest fill of the factors.
BYTES_TO_SOLVE = 450
_VARIABLES = ("x", "Y", "v0", "v", "s", "t", "w", "V", "u", "lambda", "nu", "rho")
_CURE = (
    "Use "
    + Message("solve with ", "")
    + option("method", "auto")
    + ", which builds only the part that matters."
)


class Family(NamedTuple):
    """The set F in the units of the form. Column i of `M_rows` is row i of the polytope's M."""

    lower: Floats
    upper: Floats
    mean: Floats
    second_moment: Floats
    printed_origin: Floats
    M_rows: Csc
    g: Floats


class Assembled(NamedTuple):
    """`signs` counts G's last linear rows, each of which keeps one of the last variables >= 0."""

    program: ConeProgram
    variables: dict[str, slice]
    signs: int
    moving: NDArray[np.intp]

    def decision(self, data: ProblemData, primal: Floats) -> tuple[Floats, Floats, Csc]:
        """x, the intercept and the slopes, with no slacks."""
        Y = primal[self.variables["Y"]].reshape(len(self.moving) + 1, -1)[:, : data.k]
        slopes = np.zeros((data.k, data.m))
        slopes[:, self.moving] = Y[1:].T
        slopes[data.hidden.indices, data.hidden.entry_columns()] = 0
        return (
            primal[self.variables["x"]],
            Y[0],
            Csc.from_dense(slopes * (abs(slopes) >= SLOPE_NOISE)),
        )


def form_data(task: Task, standard: Standard) -> tuple[ProblemData, Family]:
    """For a `standard` that is centered on the mean."""
    data, moments, region = standard.data, task.moments, region_of(task.moments, standard)
    radius, M_rows = np.where(standard.radius > 0, standard.radius, 1), Csc.zeros(data.m, 0)
    if moments.polytope is not None:
        from momentlp.robust.conic.coordinates import in_free_coordinates

        data, region = in_free_coordinates(standard, region)
        M_rows = Csc.from_scipy(region.cuts.to_scipy().T)
    with np.errstate(over="ignore"):
        second = (moments.std / radius) ** 2
    second[second > VAST_SECOND_MOMENT] = np.inf
    # The printed form protects z >= 0. So does any origin from 0 up to a positive lower bound, and
    # the nearest loses the fewest digits.
    origin = np.maximum(-moments.mean / radius, region.lower) if task.printed else np.empty(0)
    return data, Family(*region[:2], np.zeros(data.m), second, origin, M_rows, region.room)


def assemble(data: ProblemData, family: Family, bytes_per_nonzero: float) -> Assembled:
    form = LinearForm(data, family, False)
    columns, linear, signs, _, equalities, G_entries, A_entries = form.size()
    what = f"The conic form, with {columns:,} variables and {G_entries + A_entries:,} nonzeros,"
    entries = max(G_entries, A_entries, equalities)
    require_memory((G_entries + A_entries) * bytes_per_nonzero, what, _CURE, entries=entries)
    c, G, h, A, b = form.write()
    places = (slice(*ends) for ends in pairwise(form.starts()))
    variables = dict(zip(_VARIABLES, places, strict=True))
    program = ConeProgram(c, Csc(*G), h, linear, Csc(*A), b)
    moving = np.flatnonzero(family.lower != family.upper)
    if len(data.hidden.data):
        hidden, Y = data.hidden.columns(moving), variables["Y"]
        block = (Y.stop - Y.start) // (len(moving) + 1)
        slopes = Y.start + block * (hidden.entry_columns() + 1) + hidden.indices
        program = _with_zeros(program, slopes)
    return Assembled(program, variables, signs, moving)


def _with_zeros(program: ConeProgram, columns: NDArray[np.integer]) -> ConeProgram:
    """These variables leave their rows, and each gets a last equality that says it is zero."""
    from scipy import sparse

    is_free, count = np.ones(len(program.c), bool), len(columns)
    is_free[columns] = False
    G, A = (M.with_entries(is_free[M.entry_columns()]) for M in (program.G, program.A))
    zeros = sparse.csc_array((np.ones(count), (np.arange(count), columns)), (count, len(is_free)))
    A = Csc.from_scipy(sparse.vstack([A.to_scipy(), zeros]))
    return program._replace(G=G, A=A, b=np.r_[program.b, np.zeros(count)])


def condense(program: ConeProgram) -> tuple[ConeProgram, Callable[[Floats], Floats]]:
    """A smaller program with the same optimum, and the way from its variables to all of them."""
    condenser = Condenser(program)
    c, G, h, A, b = condenser.condensed()
    return program._replace(c=c, G=Csc(*G), h=h, A=Csc(*A), b=b), condenser.expand
