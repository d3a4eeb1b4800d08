"""A problem as the methods and the C++ core see it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc, Terms

AT_LEAST, EQUAL, AT_MOST = -1, 0, 1
SENSE_TEXT = {AT_MOST: "<=", AT_LEAST: ">=", EQUAL: "=="}
# The fields that are bounds, each with the sign of "no limit".
BOUND_SIGNS = {f"{of}_{side}": sign for of in "xyX" for side, sign in (("lower", -1), ("upper", 1))}


class ProblemData(NamedTuple):
    """Always a minimisation, with no offset and no names.

    min c'x + E[(d + d_z z)'y]   s.t.   (A + sum_j z_j A_j) x + D y + sense * slack = b + b_z z,
    with slack >= 0, bounds on x and y, and X_lower <= X x <= X_upper.
    """

    c: Floats
    d: Floats
    b: Floats
    x_lower: Floats
    x_upper: Floats
    y_lower: Floats
    y_upper: Floats
    X_lower: Floats
    X_upper: Floats
    A: Csc
    D: Csc
    b_z: Csc
    d_z: Csc
    X: Csc
    A_z: Terms
    sense: NDArray[np.int8]
    integer: NDArray[np.bool_]
    # The slopes of y in z that a rule must leave at zero: k x m, or with no entries at all.
    hidden: Csc = Csc.zeros(0, 0)
    # D(z) = D + sum_j z_j D_j, and which y are integers. Each may be empty, whatever k and m are.
    D_z: Terms = Terms.from_matrices({}, 0)
    y_integer: NDArray[np.bool_] = np.zeros(0, bool)

    @property
    def n(self) -> int:
        return len(self.c)

    @property
    def k(self) -> int:
        return len(self.d)

    @property
    def l(self) -> int:  # noqa: E743
        return len(self.b)

    @property
    def m(self) -> int:
        return self.b_z.shape[1]

    @property
    def y_is_integer(self) -> NDArray[np.bool_]:
        """`y_integer`, with an entry for each y."""
        return self.y_integer if len(self.y_integer) else np.zeros(self.k, bool)

    @property
    def has_integers(self) -> bool:
        return bool(self.integer.any() or self.y_integer.any())

    @property
    def has_binary_x_only(self) -> bool:
        """Whether each integer x has two values at most."""
        return bool((self.x_upper - self.x_lower < 2)[self.integer].all())

    @property
    def nonbinary_x(self) -> NDArray[np.bool_]:
        """The x that are integers or are in a second-stage row, and yet are not binary."""
        linked = self.integer | (np.diff(self.A.indptr) > 0)
        linked[self.A_z.columns] = True
        return linked & ~(self.integer & (self.x_lower > -1) & (self.x_upper < 2))

    @property
    def has_fixed_linear_recourse(self) -> bool:
        """Whether every scenario's second stage is an LP with the same matrix."""
        return not (len(self.D_z.values) or self.y_integer.any())

    @property
    def scenario_nonzeros(self) -> int:
        """The most that one scenario adds to the extensive form."""
        return len(self.A.data) + len(self.A_z.values) + len(self.D.data) + len(self.D_z.values)

    @property
    def most_binding_rows(self) -> int:
        """Seldom do more second-stage rows bind, so with more it pays to screen them."""
        return 2 * (self.n + self.k) + 10

    @property
    def rule_nonzeros(self) -> int:
        """Roughly, those of the linear rule's whole LP."""
        return (4 * len(self.D.data) + 4 * self.l + 2 * self.k) * (self.m + 1)

    def row_bounds(self, rhs: Floats) -> tuple[Floats, Floats]:
        """The rows' lower and upper bounds at a right-hand side, or at one per row of `rhs`."""
        return (
            np.where(self.sense == AT_MOST, -np.inf, rhs),
            np.where(self.sense == AT_LEAST, np.inf, rhs),
        )
