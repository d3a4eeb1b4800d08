"""The two-stage problem, apart from what is known of z."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from momentlp.model import arguments
from momentlp.model.arrays import Floats, Names, as_vector, frozen
from momentlp.model.data import SENSE_TEXT, ProblemData
from momentlp.model.errors import InputError
from momentlp.model.labels import Labels, common_order, labels_of
from momentlp.model.matrix import Csc, Terms, as_matrix
from momentlp.model.names import as_names, numbered
from momentlp.model.sees import hidden_slopes
from momentlp.model.value import Value


class Problem(Value):
    """A two-stage linear problem: x is decided now, and y once the uncertain z is known.

    ::

        minimise    c'x + E[d'y]
        subject to  (A + sum_j z[j] A_z[j]) x + D y  (sense)  b + b_z z,   x in X

    Matrices may be lists, NumPy arrays or SciPy sparse matrices. Each argument can be read back
    as an attribute, matrices as `scipy.sparse.csc_array`.

    Args:
        c, d: the costs of x and of y.
        A, D: the rows' coefficients of x and of y. D is required, and A defaults to zero.
        b, b_z: the right-hand sides, and a column of their coefficients for each z.
        sense: "<=", ">=" or "==", once or for each row.
        A_z: uncertain coefficients of x: one matrix for each z, or {j: matrix} with j from 0.
        d_z: a row for each y, which makes the costs of y d + d_z z. For the classical model only.
        D_z: like A_z, and makes the recourse matrix D + sum_j z[j] D_z[j]. Classical model only.
        x_bounds, y_bounds: (lower, upper), each a number or an array, or `scipy.optimize.Bounds`.
            By default (0, inf).
        x_constraints: rows on x alone: a `scipy.optimize.LinearConstraint`, (matrix, lower, upper),
            or a list of them.
        integrality: 1 for each x that is an integer, else 0.
        y_integrality: 1 for each y that is an integer, else 0. For the classical model only.
        sees: which z each y may depend on, as k x m booleans or as {y name: z names}, with globs.
            By default, and for a y that no key matches, all of z. For the linear and piecewise
            rules.
        maximize: read c and d as gains. Results are then in that sense too.
        offset: a constant added to the objective.
        x_names, y_names, z_names, row_names, x_constraint_names: used in results and errors.
    """

    maximize: bool
    offset: float
    _data: ProblemData
    _names: dict[str, tuple[str, ...] | None]

    def __init__(
        self,
        c: Any,
        d: Any,
        A: Any = None,
        D: Any = None,
        b: Any = 0,
        b_z: Any = None,
        *,
        sense: Any = "==",
        A_z: Any = None,
        d_z: Any = None,
        D_z: Any = None,
        x_bounds: Any = arguments.NONNEGATIVE,
        y_bounds: Any = arguments.NONNEGATIVE,
        x_constraints: Any = None,
        integrality: Any = None,
        y_integrality: Any = None,
        sees: Any = None,
        maximize: bool = False,
        offset: float = 0,
        x_names: Names | None = None,
        y_names: Names | None = None,
        z_names: Names | None = None,
        row_names: Names | None = None,
        x_constraint_names: Names | None = None,
    ) -> None:
        if not isinstance(maximize, int | float | np.generic) or maximize not in (0, 1):
            raise InputError(f"maximize is {maximize!r}; pass True or False.")
        if D is None:
            raise InputError("D is missing; pass the rows' coefficients of y.")
        x_names, y_names = as_names("x_names", x_names), as_names("y_names", y_names)
        z_names, row_names = as_names("z_names", z_names), as_names("row_names", row_names)
        x_order = _order(x_names, {"c": c, "integrality": integrality}, A=(A, 1))
        row_order = _order(row_names, {"b": b, "sense": sense}, D=(D, 0), A=(A, 0), b_z=(b_z, 0))
        y_order = _order(y_names, {"d": d, "y_integrality": y_integrality}, D=(D, 1), d_z=(d_z, 0))
        _order(z_names, {}, b_z=(b_z, 1), d_z=(d_z, 1))
        c, d = as_vector("c", c, names=x_names), as_vector("d", d, names=y_names)
        n, k = len(c), len(d)
        D = as_matrix("D", D, None, k, "a column for each entry of d")
        l = D.shape[0]
        x_names, y_names = as_names("x_names", x_names, n), as_names("y_names", y_names, k)
        row_names = as_names("row_names", row_names, l)
        by_z = [
            arguments.as_matrices_by_z(
                "A_z", A_z, (l, n), arguments.A_LAYOUT, (row_order, x_order)
            ),
            arguments.as_matrices_by_z("D_z", D_z, (l, k), "that of D", (row_order, y_order)),
        ]
        b_z, d_z, (A_z, D_z) = _uncertain_parts(b_z, d_z, by_z, z_names, l, k)
        X, X_lower, X_upper = arguments.as_constraints(x_constraints, n, x_order)
        if maximize:
            c, d, d_z = frozen(-c), frozen(-d), d_z._replace(data=-d_z.data)
        data = ProblemData(
            c,
            d,
            as_vector("b", b, l, per="row of D", names=row_names),
            *arguments.as_bounds("x_bounds", x_bounds, n, "entry of c", x_names),
            *arguments.as_bounds("y_bounds", y_bounds, k, "entry of d", y_names),
            X_lower,
            X_upper,
            Csc.zeros(l, n) if A is None else as_matrix("A", A, l, n, arguments.A_LAYOUT),
            D,
            b_z,
            d_z,
            X,
            A_z,
            arguments.as_sense(sense, l, row_names),
            arguments.as_integrality("integrality", integrality, n, "entry of c", x_names),
        )
        if len(D_z.values):
            data = data._replace(D_z=D_z)
        if y_integrality is not None:
            kinds = arguments.as_integrality(
                "y_integrality", y_integrality, k, "entry of d", y_names
            )
            data = data._replace(y_integer=kinds) if kinds.any() else data
        self._set(
            _data=data,
            maximize=bool(maximize),
            offset=float(as_vector("offset", offset, 1, per="problem")[0]),
            _names={
                "x": x_names,
                "y": y_names,
                "z": as_names("z_names", z_names, data.m),
                "row": row_names,
                "x_constraint": as_names("x_constraint_names", x_constraint_names, X.shape[0]),
            },
        )
        if sees is not None:
            self._set(_data=self.with_sees(sees)._data)

    def with_sees(self, sees: Any) -> Self:
        """This problem with another `sees`, for one that was read from a file or converted."""
        hidden = hidden_slopes(sees, self.y_names, self.z_names)
        return self._with(_data=self._data._replace(hidden=hidden))

    @property
    def _sign(self) -> float:
        """What turns a cost of `_data` into the user's sense."""
        return -1.0 if self.maximize else 1.0

    def _objective(self, cost: Any) -> Any:
        """A cost of `_data`, or an array of them, as the user's objective."""
        return self._sign * cost + self.offset

    def _with_data(self, data: ProblemData) -> "Problem":
        """This problem's names and sense, on other numbers of the same shapes."""
        other = object.__new__(Problem)
        other._set(_data=data, _names=self._names, maximize=self.maximize, offset=self.offset)
        return other

    def _extended(self, data: ProblemData) -> "Problem":
        """The same, where `data` has more variables or rows after this problem's own."""
        other = self._with_data(data)
        sizes = {"x": data.n, "y": data.k, "z": data.m, "row": data.l}
        sizes["x_constraint"] = len(data.X_lower)
        names = {
            kind: own + numbered(kind, size)[len(own) :]
            for kind, size in sizes.items()
            if (own := self._names[kind])
        }
        other._set(_names=self._names | names)
        return other

    @property
    def c(self) -> Floats:
        return frozen(self._sign * self._data.c)

    @property
    def d(self) -> Floats:
        return frozen(self._sign * self._data.d)

    @property
    def b(self) -> Floats:
        return frozen(self._data.b)

    @property
    def A(self) -> Any:
        return self._data.A.to_scipy()

    @property
    def D(self) -> Any:
        return self._data.D.to_scipy()

    @property
    def b_z(self) -> Any:
        return self._data.b_z.to_scipy()

    @property
    def d_z(self) -> Any:
        return self._sign * self._data.d_z.to_scipy()

    @property
    def A_z(self) -> dict[int, Any]:
        """The A_j that are not zero, by j."""
        return self._data.A_z.to_scipy(self._data.A.shape)

    @property
    def D_z(self) -> dict[int, Any]:
        """The D_j that are not zero, by j."""
        return self._data.D_z.to_scipy(self._data.D.shape)

    @property
    def sense(self) -> tuple[str, ...]:
        return tuple(SENSE_TEXT[sign] for sign in self._data.sense.tolist())

    @property
    def x_bounds(self) -> tuple[Floats, Floats]:
        return frozen(self._data.x_lower), frozen(self._data.x_upper)

    @property
    def y_bounds(self) -> tuple[Floats, Floats]:
        return frozen(self._data.y_lower), frozen(self._data.y_upper)

    @property
    def x_constraints(self) -> tuple[Any, Floats, Floats]:
        """(matrix, lower, upper), with all the constraints stacked."""
        return self._data.X.to_scipy(), frozen(self._data.X_lower), frozen(self._data.X_upper)

    @property
    def integrality(self) -> Any:
        return self._data.integer.astype(np.int8)

    @property
    def y_integrality(self) -> Any:
        return self._data.y_is_integer.astype(np.int8)

    @property
    def sees(self) -> Any:
        """k x m booleans, or None if every y sees all of z."""
        hidden = self._data.hidden
        return frozen(hidden.to_scipy().toarray() == 0) if len(hidden.data) else None

    @cached_property
    def x_names(self) -> tuple[str, ...]:
        return self._names["x"] or numbered("x", self._data.n)

    @cached_property
    def y_names(self) -> tuple[str, ...]:
        return self._names["y"] or numbered("y", self._data.k)

    @cached_property
    def z_names(self) -> tuple[str, ...]:
        return self._names["z"] or numbered("z", self._data.m)

    @cached_property
    def row_names(self) -> tuple[str, ...]:
        return self._names["row"] or numbered("row", self._data.l)

    @cached_property
    def x_constraint_names(self) -> tuple[str, ...]:
        return self._names["x_constraint"] or numbered("x_constraint", len(self._data.X_lower))

    def __repr__(self) -> str:
        data = self._data
        return (
            f"Problem({'maximize' if self.maximize else 'minimize'}, x: {data.n}, y: {data.k}, "
            f"z: {data.m}, rows: {data.l}, x constraints: {len(data.X_lower)})"
        )


def _order(names: Names | None, vectors: dict[str, Any], **matrices: tuple[Any, int]) -> Labels:
    """Require one order of some series, and of one axis of each of some data frames."""
    labelled = [(argument, labels_of(vector, 0)) for argument, vector in vectors.items()]
    labelled += [
        (argument, labels_of(matrix, axis))
        for argument, (matrix, axis) in matrices.items()
        if hasattr(matrix, "columns")
    ]
    return common_order(names, labelled)


def _uncertain_parts(
    b_z: Any, d_z: Any, by_z: list[arguments.MatricesByZ], z_names: Names | None, l: int, k: int
) -> tuple[Csc, Csc, list[Terms]]:
    """On the number of z that the first of them to tell gives."""
    m = None
    if b_z is not None:
        b_z = as_matrix("b_z", b_z, l, None, "a row for each row of D, and a column for each z")
        m = b_z.shape[1]
    if d_z is not None:
        d_z = as_matrix("d_z", d_z, k, m, "a row for each entry of d, and a column for each z")
        m = d_z.shape[1]
    if m is None:
        m = next((part.listed for part in by_z if part.listed is not None), None)
    if m is None:
        last = max((j for part in by_z for j in part.matrices), default=-1)
        m = len(z_names) if z_names else last + 1
    terms = [part.terms(m) for part in by_z]
    return Csc.zeros(l, m) if b_z is None else b_z, Csc.zeros(k, m) if d_z is None else d_z, terms
