"""(2.22) from the C++ core, whose cpp/conic/linear_form.hpp describes the layout."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp._core.conic import VAST_SECOND_MOMENT, Condenser, LinearForm
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import Message, option, warn
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.runtime.memory import require_memory
from momentlp.runtime.standard import Standard
from momentlp.solvers.cone import ConeProgram

BYTES_TO_BUILD = 20
# For each nonzero: the solver's copies, its linear system and a modest fill of the factors.
BYTES_TO_SOLVE = 450
_VARIABLES = ("x", "Y", "v0", "v", "s", "t", "w", "V", "u", "lambda", "nu", "rho")


class Family(NamedTuple):
    """F in the units of the form. Column i of `M_rows` is row i of the polytope's M."""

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

    def decision(self, data: ProblemData, primal: Floats) -> tuple[Floats, Floats, Floats]:
        """x, the intercept and the dense slopes, with no slacks."""
        Y = primal[self.variables["Y"]].reshape(len(self.moving) + 1, -1)[:, : data.k]
        slopes = np.zeros((data.k, data.m))
        slopes[:, self.moving] = Y[1:].T
        return primal[self.variables["x"]], Y[0], slopes


def standard_family(standard: Standard, moments: Moments, printed: bool = False) -> Family:
    """The box of `moments`, for a `standard` that is centered on the mean."""
    m = len(moments.mean)
    radius = np.where(standard.radius > 0, standard.radius, 1)
    lower, upper = ((end - moments.mean) / radius for end in (moments.lower, moments.upper))
    with np.errstate(over="ignore"):
        second = (moments.std / radius) ** 2
    second[second > VAST_SECOND_MOMENT] = np.inf
    # The printed form protects z >= 0. So does any origin from 0 up to a positive lower bound, and
    # the nearest loses the fewest digits.
    origin = np.maximum(-moments.mean / radius, lower) if printed else np.empty(0)
    return Family(lower, upper, np.zeros(m), second, origin, Csc.zeros(m, 0), np.empty(0))


_CURE = (
    "Use "
    + Message("solve with ", "")
    + option("method", "auto")
    + ", which builds only the part that matters."
)


def assemble(
    data: ProblemData,
    family: Family,
    bytes_per_nonzero: float,
    cure: str = _CURE,
    *,
    conic: bool = True,
) -> Assembled:
    """With `conic=False`, the LP that has the same optimum."""
    form = LinearForm(data, family, conic, False)
    columns, linear, signs, cones, equalities, G_entries, A_entries = form.size()
    what = (
        f"{'The conic form' if conic else 'The LP'}, with {columns:,} variables and "
        f"{G_entries + A_entries:,} nonzeros,"
    )
    entries = max(G_entries, A_entries, equalities)
    require_memory((G_entries + A_entries) * bytes_per_nonzero, what, cure, entries=entries)
    c, G, h, A, b = form.write()
    places = (slice(*ends) for ends in pairwise(form.starts()))
    return Assembled(
        ConeProgram(c, Csc(*G), h, linear, [3] * cones, Csc(*A), b),
        dict(zip(_VARIABLES, places, strict=True)),
        signs,
        np.flatnonzero(family.lower != family.upper),
    )


def condense(program: ConeProgram) -> tuple[ConeProgram, Callable[[Floats], Floats]]:
    """A smaller program with the same optimum, and the way from its variables to all of them."""
    condenser = Condenser(program)
    c, G, h, A, b = condenser.condensed()
    return program._replace(c=c, G=Csc(*G), h=h, A=Csc(*A), b=b), condenser.expand


def warn_if_below_zero(moments: Moments, problem: Problem) -> None:
    below = np.flatnonzero(moments.lower < 0)
    if len(below):
        others = f" (and {len(below) - 1} more)" * (len(below) > 1)
        warn(
            f"(2.22) as printed protects only z >= 0, but {problem.z_names[below[0]]!r} has a "
            f"negative lower bound, {moments.lower[below[0]]:.12g}{others}. The rule may be "
            "unsafe there; leave out printed=True for the safe form."
        )
