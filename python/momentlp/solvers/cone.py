"""Second-order cone programs, on ECOS or Clarabel, with the solver's claims verified."""

import math
from collections.abc import Callable, Sequence
from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from momentlp._core.conic import appraise
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control

# A ray may miss its constraints by this share of what it gains.
_CERTIFICATE_TOL = 1e-6
_PRIMAL_TOL = 1e-6
_NOTHING = np.empty(0)
# ECOS with no iterative refinement of its linear solves: faster, and nearly always enough.
UNREFINED_ECOS = "ecos, unrefined"


class ConeProgram(NamedTuple):
    """min c'v   s.t.   A v = b,   h - G v in K,   with numbers near 1 and none infinite.

    K is `linear` nonnegative rows, then a second-order cone for each of `cones`, which are all 3.
    """

    c: Floats
    G: Csc
    h: Floats
    linear: int
    cones: Sequence[int]
    A: Csc
    b: Floats

    @property
    def nonzeros(self) -> int:
        return len(self.G.data) + len(self.A.data)


class ConeStatus(Enum):
    OPTIMAL = auto()  # Perhaps at reduced accuracy: check `primal`, and compare it with `bound`.
    INFEASIBLE = auto()
    UNBOUNDED = auto()
    TIME_LIMIT = auto()
    FAILED = auto()


class ConeResult(NamedTuple):
    """c + A'equality_duals + G'cone_duals = 0, so the cost falls by a dual as its b or h rises.

    If INFEASIBLE, the duals are the proof. If UNBOUNDED, `primal` is the ray. `bound` is the lower
    bound that the duals give, less what their residual could hide at `primal`. `unearned` is, to
    first order, how much of `cost` comes from breaking constraints.
    """

    status: ConeStatus
    primal: Floats = _NOTHING
    equality_duals: Floats = _NOTHING
    cone_duals: Floats = _NOTHING
    cost: float = math.inf
    bound: float = -math.inf
    unearned: float = 0.0


def solver_order(solver: str | None) -> tuple[str, ...]:
    """The solver asked for, then the one to fall back on."""
    return ("clarabel", "ecos") if solver == "clarabel" else ("ecos", "clarabel")


def solve_cone(
    program: ConeProgram, control: Control, solver: str | None = None, *, accuracy: float = 1e-9
) -> ConeResult:
    """One solver's verified answer, by default that of ECOS. A claim that fails is FAILED."""
    result = claim_of(program, control, solver, accuracy=accuracy)
    if result.status is not ConeStatus.UNBOUNDED:
        return result
    # A ray shows only that there is no optimum: the program may be infeasible as well.
    point = claim_of(program._replace(c=np.zeros_like(program.c)), control, solver)
    if point.status is not ConeStatus.OPTIMAL:
        return point
    missed = _violation(program, point.primal, 1)
    return result if missed <= _PRIMAL_TOL else ConeResult(ConeStatus.FAILED)


def claim_of(
    program: ConeProgram, control: Control, solver: str | None = None, *, accuracy: float = 1e-9
) -> ConeResult:
    """As `solve_cone`, but UNBOUNDED means only that there is a ray."""
    c, G, h, linear, cones, A, b = program
    if G.shape != (linear + sum(cones), len(c)) or (len(h), len(b)) != (G.shape[0], A.shape[0]):
        raise ValueError("The cone program's vectors and cones do not match its matrices")
    if control.expired():
        return ConeResult(ConeStatus.TIME_LIMIT)
    # Both solvers answer such data with nonsense.
    if not all(np.isfinite(part).all() for part in (c, h, b, G.data, A.data)):
        return ConeResult(ConeStatus.FAILED)
    solve = _adapter(solver)
    if len(G.data) and (len(A.data) or not len(b)):
        return _verified(program, solve(program, control, accuracy))
    result = solve(_padded(program), control, accuracy)
    return _verified(
        program,
        result._replace(
            primal=result.primal[:-1],
            equality_duals=result.equality_duals[:-1],
            cone_duals=result.cone_duals[1:],
        ),
    )


def _adapter(solver: str | None) -> Callable[[ConeProgram, Control, float], ConeResult]:
    if solver == "clarabel":
        from momentlp.solvers.clarabel import solve_clarabel

        return solve_clarabel
    from momentlp.solvers.ecos import solve_ecos

    return partial(solve_ecos, refine=False) if solver == UNREFINED_ECOS else solve_ecos


def _padded(program: ConeProgram) -> ConeProgram:
    """ECOS refuses a matrix with no entries, so add a variable that is 0 and at most 1."""

    def with_entry(matrix: Csc, row: int, shift: int) -> Csc:
        return Csc(
            (matrix.shape[0] + 1, len(program.c) + 1),
            np.append(matrix.indptr, len(matrix.data) + 1).astype(np.int32),
            np.append(matrix.indices + shift, row).astype(np.int32),
            np.append(matrix.data, 1.0),
        )

    c, G, h, linear, cones, A, b = program
    G, A = with_entry(G, 0, 1), with_entry(A, len(b), 0)
    return ConeProgram(np.r_[c, 0.0], G, np.r_[1.0, h], linear + 1, cones, A, np.r_[b, 0.0])


def _verified(program: ConeProgram, claim: ConeResult) -> ConeResult:
    status, primal, y, z = claim[:4]
    if status in (ConeStatus.TIME_LIMIT, ConeStatus.FAILED):
        return ConeResult(status)
    failed = ConeResult(ConeStatus.FAILED)
    if status is ConeStatus.UNBOUNDED:
        gain = -float(program.c @ primal)
        holds = gain > 0 and _violation(program, primal, 0) <= _CERTIFICATE_TOL * gain
        return ConeResult(status, primal / abs(primal).max()) if holds else failed
    if status is ConeStatus.INFEASIBLE:
        pull = program.G.transposed_times(z) + program.A.transposed_times(y)
        value = -float(program.h @ z + program.b @ y)
        missed = max(abs(pull).max(initial=0), _distance_to_cone(program, z))
        return claim if value > 0 and missed <= _CERTIFICATE_TOL * value else failed
    if not np.isfinite(primal).all():
        return failed
    return ConeResult(status, primal, y, z, *appraise(program, primal, y, z))


def _violation(program: ConeProgram, primal: Floats, weight: float) -> float:
    """Of a point, with weight 1, or of a ray, with weight 0."""
    _, G, h, _, _, A, b = program
    scale = 1 + weight * max(abs(h).max(initial=0), abs(b).max(initial=0))
    unequal = abs(A.times(primal) - weight * b).max(initial=0)
    return float(
        np.maximum(unequal, _distance_to_cone(program, weight * h - G.times(primal))) / scale
    )


def _distance_to_cone(program: ConeProgram, point: Floats) -> float:
    distance = -point[: program.linear].min(initial=0)
    if len(program.cones):
        sizes = np.asarray(program.cones)
        heads = program.linear + sizes.cumsum() - sizes
        squares = point**2
        squares[heads] = 0
        excess = np.sqrt(np.add.reduceat(squares, heads)) - point[heads]
        distance = np.maximum(distance, excess.max())
    return float(distance)
