"""The programs that the solvers take, and their answers. All numbers should be near 1."""

import math
from enum import Enum, auto
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc

NOTHING: Floats = np.empty(0)


class SolverStatus(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    UNBOUNDED = auto()  # There is a ray. The program may be infeasible as well.
    TIME_LIMIT = auto()
    FAILED = auto()


class LinearProgram(NamedTuple):
    """min cost'v   s.t.   row_lower <= matrix v <= row_upper,   lower <= v <= upper."""

    cost: Floats
    lower: Floats
    upper: Floats
    matrix: Csc
    row_lower: Floats
    row_upper: Floats
    integer: NDArray[np.bool_] | None = None

    @property
    def has_integers(self) -> bool:
        return self.integer is not None and bool(self.integer.any())


class LinearResult(NamedTuple):
    """A feasible point and a true bound. cost = matrix' duals + reduced costs."""

    status: SolverStatus
    primal: Floats | None = None
    duals: Floats | None = None
    bound: float = -math.inf


class ConeProgram(NamedTuple):
    """min c'v   s.t.   A v = b,   h - G v in K,   with no infinite numbers.

    K is `linear` nonnegative rows, and then second-order cones of three rows each.
    """

    c: Floats
    G: Csc
    h: Floats
    linear: int
    A: Csc
    b: Floats

    @property
    def cones(self) -> int:
        return (len(self.h) - self.linear) // 3

    @property
    def nonzeros(self) -> int:
        return len(self.G.data) + len(self.A.data)


class ConeResult(NamedTuple):
    """c + A'equality_duals + G'cone_duals = 0, so the cost falls by a dual as its b or h rises.

    An optimum may be of reduced accuracy, so check `primal` and compare its cost with `bound`.
    `violation_gain` is, to first order, how much the cost gains by broken constraints.
    If INFEASIBLE, the duals are the proof. If UNBOUNDED, `primal` is the ray.
    """

    status: SolverStatus
    primal: Floats = NOTHING
    equality_duals: Floats = NOTHING
    cone_duals: Floats = NOTHING
    cost: float = math.inf
    bound: float = -math.inf
    violation_gain: float = 0.0
