"""Build the extensive form in memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp._core import scenarios as core
from momentlp.classical.blocks import listed
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, count_of, count_text, possible_factors
from momentlp.model.errors import InputError, Message
from momentlp.model.matrix import Csc
from momentlp.model.pairing import require_distribution, require_hindsight
from momentlp.model.problem import Problem
from momentlp.runtime.memory import require_memory
from momentlp.solvers.linear import Inequalities
from momentlp.solvers.program import LinearProgram

_BYTES_PER_NONZERO = 12
_BYTES_PER_ROW_OR_COLUMN = 40


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExtensiveForm:
    """min c'v   s.t.   row_lower <= A v <= row_upper,   lower <= v <= upper.

    v is x and then each scenario's y. The rows are those of X and then each scenario's. It is a
    minimisation whatever the problem's sense, and has no offset: `objective(v)` restores both.

    Attributes:
        A: a `scipy.sparse.csc_array`.
        integrality: 1 for an integer entry of v, else 0.
        z, probabilities: a row and an entry for each scenario.
    """

    c: Floats
    A: Any
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integrality: NDArray[np.int8]
    z: Floats
    probabilities: Floats
    problem: Problem

    def split(self, v: Any) -> tuple[Floats, Floats]:
        """x, and a row of y for each scenario."""
        v, data = self._as_point(v), self.problem._data
        return v[: data.n], v[data.n :].reshape(len(self.z), data.k)

    def objective(self, v: Any) -> float:
        """The problem's own objective at v."""
        return float(self.problem._objective(self.c @ self._as_point(v)))

    def for_scipy(self) -> dict[str, Any]:
        """The arguments of `scipy.optimize.milp`, which runs HiGHS."""
        from scipy.optimize import Bounds, LinearConstraint

        return {
            "c": self.c,
            "constraints": LinearConstraint(self.A, self.row_lower, self.row_upper),
            "bounds": Bounds(self.lower, self.upper),
            "integrality": self.integrality,
        }

    def for_ecos(self) -> dict[str, Any]:
        """The arguments of `ecos.solve`."""
        if self.integrality.any():
            raise InputError("ECOS cannot be trusted with integer variables; use for_scipy().")
        columns = self.c, self.lower, self.upper, Csc.from_scipy(self.A)
        rows = Inequalities(LinearProgram(*columns, self.row_lower, self.row_upper))
        equalities = {"A": rows.A, "b": rows.b} if len(rows.b) else {}
        dims = {"l": len(rows.h), "q": []}
        return {"c": self.c, "G": rows.G, "h": rows.h, "dims": dims, **equalities}

    def _as_point(self, v: Any) -> Floats:
        if np.shape(v) != self.c.shape:
            raise InputError(f"v has shape {np.shape(v)}; pass the LP's {len(self.c):,} values.")
        return np.asarray(v, float)

    def __repr__(self) -> str:
        rows, columns = self.A.shape
        return (
            f"ExtensiveForm(scenarios: {len(self.z):,}, variables: {columns:,}, "
            f"constraints: {rows:,}, nonzeros: {self.A.nnz:,})"
        )


def extensive_form(problem: Problem, distribution: Distribution) -> ExtensiveForm:
    """The classical model as one LP, with a copy of y and of the rows for each scenario.

    Outcomes with probability 0 are left out. A form that cannot fit in memory raises `InputError`
    at once.
    """
    require_distribution(problem, distribution)
    require_hindsight(problem, "The extensive form")
    factors = possible_factors(distribution)
    require_room(problem._data, count_of(factors))
    z, probabilities = listed(problem._data, factors)
    lp = extensive_program(problem._data, z, probabilities)
    return ExtensiveForm(
        c=lp.cost,
        A=_writable(lp.matrix),
        row_lower=lp.row_lower,
        row_upper=lp.row_upper,
        lower=lp.lower,
        upper=lp.upper,
        integrality=np.asarray(lp.integer, np.int8),
        z=z,
        probabilities=probabilities,
        problem=problem,
    )


def extensive_program(data: ProblemData, z: Floats, weights: Floats) -> LinearProgram:
    """`weights` multiply each scenario's costs."""
    stages, count = core.Stages(data), len(z)
    b, d, _ = stages.at(z)
    row_lower, row_upper = data.row_bounds(b)

    def joined(first: Any, each: Any) -> Any:
        whole = np.empty(len(first) + count * each.shape[-1], first.dtype)
        whole[: len(first)] = first
        whole[len(first) :].reshape(count, each.shape[-1])[:] = each
        return whole

    return LinearProgram(
        joined(data.c, weights[:, None] * d),
        joined(data.x_lower, data.y_lower),
        joined(data.x_upper, data.y_upper),
        Csc._make(stages.extensive_matrix(z)),
        joined(data.X_lower, row_lower),
        joined(data.X_upper, row_upper),
        joined(data.integer, data.y_is_integer),
    )


def second_stages(data: ProblemData, x: Floats, z: Floats) -> LinearProgram:
    """The second stages at x side by side: the y and the rows of each scenario in turn."""
    whole, n, above = extensive_program(data, z, np.ones(len(z))), data.n, len(data.X_lower)
    (rows, columns), starts, indices, values = whole.matrix
    first = starts[n]
    taken = Csc((rows, n), starts[: n + 1], indices[:first], values[:first]).times(x)[above:]
    shape = rows - above, columns - n
    assert whole.integer is not None
    return LinearProgram(
        whole.cost[n:],
        whole.lower[n:],
        whole.upper[n:],
        Csc(shape, starts[n:] - first, indices[first:] - above, values[first:]),
        whole.row_lower[above:] - taken,
        whole.row_upper[above:] - taken,
        whole.integer[n:],
    )


def dimensions(data: ProblemData, count: int) -> tuple[int, int, int]:
    """Variables, constraints, and the most nonzeros there can be."""
    rows = len(data.X_lower) + count * data.l
    return data.n + count * data.k, rows, len(data.X.data) + count * data.scenario_nonzeros


def described(data: ProblemData, count: int) -> str:
    columns, rows, _ = dimensions(data, count)
    return (
        f"The extensive form of {count_text(count)} scenarios, with {count_text(columns)} "
        f"variables and {count_text(rows)} constraints,"
    )


def require_room(data: ProblemData, count: int, copies: int = 1) -> None:
    """`copies` is how many times the form's own memory is needed."""
    columns, rows, nonzeros = dimensions(data, count)
    needed = _BYTES_PER_NONZERO * nonzeros + _BYTES_PER_ROW_OR_COLUMN * (columns + rows)
    what = described(data, count)
    cure = Message(
        "Use solve with method='lshaped', which does not build it, or saa, which samples; "
        "scenario_blocks streams it.",
        "Use --method lshaped, which does not build it, or --samples N.",
    )
    entries = max(columns, rows, nonzeros, count)
    require_memory(copies * needed + 24 * count * (data.m + 1), what, cure, entries=entries)


def _writable(matrix: Csc) -> Any:
    from scipy.sparse import csc_array

    return csc_array((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
