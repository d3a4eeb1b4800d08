"""Compile lifted expressions, and multiply their products out again."""

import warnings
from typing import Any

import cvxpy as cp
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array, hstack

from momentlp.io.cvxpy.lifting import Lifter, Product
from momentlp.io.linear_model import as_terms
from momentlp.model.errors import InputError


def terms_of(lifter: Lifter, expressions: list[Any]) -> NDArray[Any]:
    """The entries of the expressions, one after another, as sums of value * column * z[j].

    The column or j is -1 where a term has none. Everything is numbered in NumPy's order.
    """
    products = lifter.products
    factors = [side for product in products for side in (product.left, product.right)]
    stand_ins = [product.variable for product in products]
    matrix = _compile([*expressions, *factors], [*lifter.decisions, *lifter.z, *stand_ins])
    n, m = _size(lifter.decisions), _size(lifter.z)
    # What each column of the matrix is. The last holds the constants.
    column_of, j_of = np.full((2, matrix.shape[1]), -1)
    column_of[:n], j_of[n : n + m] = np.arange(n), np.arange(m)

    rows = _size(expressions)
    entries = matrix[:rows].tocoo()
    plain = (entries.col < n + m) | (entries.col == matrix.shape[1] - 1)
    at = entries.col[plain]
    terms = [as_terms(entries.row[plain], column_of[at], j_of[at], entries.data[plain])]
    if products:
        owners, with_z, with_decisions = _pairs(products, rows, np.diff(matrix.indptr) > 0)
        sums = csr_array(
            (np.ones(len(owners)), (owners, np.arange(len(owners)))),
            shape=(_size(stand_ins), len(owners)),
        )
        uses = (matrix[:rows, n + m : -1] @ sums).tocoo()
        use, z_entry = _entries_in(matrix, with_z[uses.col])
        picked, entry = _entries_in(matrix, with_decisions[uses.col[use]])
        use, z_entry = use[picked], z_entry[picked]
        values = uses.data[use] * matrix.data[z_entry] * matrix.data[entry]
        columns, owners = column_of[matrix.indices[entry]], j_of[matrix.indices[z_entry]]
        terms.append(as_terms(uses.row[use], columns, owners, values))
    return _summed(np.concatenate(terms))


def _compile(expressions: list[Any], variables: list[Any]) -> Any:
    """A row for each entry of the expressions; a column for each of the variables, then 1."""
    # CVXPY reorders the columns, so each gets a distinct cost by which to identify it.
    tags = np.arange(1.0, _size(variables) + 1)
    with warnings.catch_warnings():
        # This advice is about the lifted model, which the user did not write.
        warnings.filterwarnings("ignore", ".*(too many subexpressions|backend)")
        objective = cp.Minimize(tags @ cp.hstack([_flat(variable) for variable in variables]))
        equations = [cp.Zero(expression) for expression in expressions]
        try:
            data = cp.Problem(objective, equations).get_problem_data(cp.CLARABEL)[0]
        except ValueError as error:
            raise InputError(f"CVXPY cannot compile the model: {error}") from None
    if data["A"].shape != (_size(expressions), len(tags)):
        raise InputError(
            "The model has an operation for which CVXPY adds variables of its own; write it with "
            "sums, indexing and products by constants."
        )
    # The data say A v = b, with the entries of each expression in Fortran's order.
    columns = _positions(variables)[data["c"].round().astype(int) - 1].argsort()
    matrix = hstack([data["A"].tocsc()[:, columns], csr_array(-data["b"][:, None])])
    matrix = csr_array(matrix)[_positions(expressions).argsort()]
    matrix.eliminate_zeros()
    return matrix


def _flat(variable: Any) -> Any:
    return variable if variable.ndim == 1 else cp.vec(variable, order="F")


def _size(expressions: list[Any]) -> int:
    return sum(expression.size for expression in expressions)


def _positions(expressions: list[Any]) -> NDArray[Any]:
    """For each entry in Fortran's order, its place in NumPy's."""
    positions, start = np.arange(_size(expressions)), 0
    for expression in expressions:
        part = positions[start : start + expression.size]
        part[:] = part.reshape(expression.shape).flatten("F")
        start += expression.size
    return positions


def _pairs(products: list[Product], row: int, used: NDArray[np.bool_]) -> list[NDArray[Any]]:
    """Each entry of a product is a sum of pairs of factors: (entry, row with z, other row).

    The factors' rows start at `row`. Those that are not `used` are zero.
    """
    parts, entry = [], 0
    for product in products:
        left = row + np.arange(product.left.size).reshape(product.left.shape)
        right = row + left.size + np.arange(product.right.size).reshape(product.right.shape)
        row += left.size + right.size
        if product.elementwise or not (left.ndim and right.ndim):
            left, right = (side.ravel() for side in np.broadcast_arrays(left, right))
            owners = np.arange(len(left))
        else:
            left, right = left.reshape(-1, left.shape[-1]), right.reshape(right.shape[0], -1)
            outer, inner = used[left].nonzero()
            picked, place = _entries_in(present := csr_array(used[right]), inner)
            outer, inner, last = outer[picked], inner[picked], present.indices[place]
            owners = outer * right.shape[1] + last
            left, right = left[outer, inner], right[inner, last]
        parts.append((entry + owners, *((left, right) if product.z_on_left else (right, left))))
        entry += product.variable.size
    return [np.concatenate(part) for part in zip(*parts, strict=True)]


def _entries_in(matrix: Any, rows: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """For each stored entry of the listed rows: its row's place in the list, and its own index."""
    starts, counts = matrix.indptr[rows], np.diff(matrix.indptr)[rows]
    picked = np.arange(len(rows)).repeat(counts)
    return picked, np.arange(len(picked)) + (starts - (counts.cumsum() - counts))[picked]


def _summed(terms: NDArray[Any]) -> NDArray[Any]:
    """Terms can cancel, and a z that cancels does not make a coefficient uncertain."""
    if not len(terms):
        return terms
    # On records, `take` and `compress` are much faster than indexing.
    terms = terms.take(np.lexsort((terms["j"], terms["column"], terms["row"])))
    changed = [np.diff(terms[field]) != 0 for field in ("row", "column", "j")]
    starts = np.flatnonzero(np.append(True, np.any(changed, axis=0)))
    summed = terms.take(starts)
    summed["value"] = np.add.reduceat(terms["value"], starts)
    return summed.compress(summed["value"] != 0)
