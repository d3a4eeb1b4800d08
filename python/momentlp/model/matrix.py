"""Sparse matrices as plain arrays: a SciPy matrix takes longer to build than a small solve."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats, Ints, as_floats, first, frozen, require_sound_indices
from momentlp.model.errors import InputError

MOST_ENTRIES = 2**31 - 2


class Csc(NamedTuple):
    """Compressed columns, with sorted rows, no duplicates and no stored zeros."""

    shape: tuple[int, int]
    indptr: Ints
    indices: Ints
    data: Floats

    @classmethod
    def zeros(cls, rows: int, columns: int) -> Self:
        return cls(
            (rows, columns), np.zeros(columns + 1, np.int32), np.empty(0, np.int32), np.empty(0)
        )

    @classmethod
    def from_dense(cls, dense: Floats) -> Self:
        present = dense.T != 0
        columns, rows = present.nonzero()
        starts = columns.searchsorted(np.arange(dense.shape[1] + 1))
        shape = dense.shape[0], dense.shape[1]
        return cls(shape, starts.astype(np.int32), rows.astype(np.int32), dense.T[present])

    @classmethod
    def from_scipy(cls, sparse: Any) -> Self:
        matrix = sparse.tocsc(copy=True).astype(np.float64, copy=False)
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
        shape = int(matrix.shape[0]), int(matrix.shape[1])
        require_indexable("A matrix", *shape, matrix.nnz)
        starts, rows = (np.asarray(part, np.int32) for part in (matrix.indptr, matrix.indices))
        return cls(shape, starts, rows, matrix.data)

    def to_scipy(self) -> Any:
        """A csc_array that shares these arrays, and so is read-only."""
        from scipy.sparse import csc_array

        parts = (frozen(self.data), frozen(self.indices), frozen(self.indptr))
        return csc_array(parts, shape=self.shape)

    def entry_columns(self) -> Ints:
        """The column of each stored entry."""
        return np.arange(self.shape[1], dtype=np.int32).repeat(self.indptr[1:] - self.indptr[:-1])

    def times(self, vector: Floats) -> Floats:
        products = self.data * vector[self.entry_columns()]
        return np.asarray(np.bincount(self.indices, products, self.shape[0]), np.float64)

    def transposed_times(self, vector: Floats) -> Floats:
        products = self.data * vector[self.indices]
        return np.asarray(np.bincount(self.entry_columns(), products, self.shape[1]), np.float64)

    def with_entries(self, present: NDArray[np.bool_]) -> "Csc":
        starts = np.concatenate([[0], present.cumsum()])[self.indptr].astype(np.int32)
        return Csc(self.shape, starts, self.indices[present], self.data[present])

    def columns(self, chosen: NDArray[np.integer]) -> "Csc":
        counts = np.diff(self.indptr)[chosen]
        starts = np.r_[0, counts.cumsum()].astype(np.int32)
        entries = np.arange(starts[-1]) + (self.indptr[chosen] - starts[:-1]).repeat(counts)
        return Csc((self.shape[0], len(chosen)), starts, self.indices[entries], self.data[entries])

    def padded(self, rows: int = 0, columns: int = 0) -> Self:
        """With more rows and columns, of zeros."""
        shape = self.shape[0] + rows, self.shape[1] + columns
        return self._replace(shape=shape, indptr=np.pad(self.indptr, (0, columns), "edge"))

    def absolute(self) -> Self:
        return self._replace(data=abs(self.data))


class Terms(NamedTuple):
    """The entries of all the A_j, or D_j. Those of A_j lie in starts[j]:starts[j + 1], by row."""

    starts: Ints
    rows: Ints
    columns: Ints
    values: Floats

    @classmethod
    def from_matrices(cls, matrices: Mapping[int, Csc], m: int) -> Self:
        if not matrices:
            starts = np.zeros(m + 1, np.int32)
            return cls(starts, np.empty(0, np.int32), np.empty(0, np.int32), np.empty(0))
        require_indexable("A_z or D_z", sum(len(matrix.data) for matrix in matrices.values()))
        parts = [
            (np.full(len(matrix.data), j), matrix.indices, matrix.entry_columns(), matrix.data)
            for j, matrix in matrices.items()
        ]
        owners, rows, columns, values = map(np.concatenate, zip(*parts, strict=True))
        return cls.from_entries(owners, rows, columns, values, m)

    @classmethod
    def from_entries(cls, owners: Any, rows: Any, columns: Any, values: Floats, m: int) -> Self:
        """In any order, but each place once."""
        order = np.lexsort((columns, rows, owners))
        starts = np.r_[0, np.bincount(owners, minlength=m).cumsum()]
        indices = (part.astype(np.int32) for part in (starts, rows[order], columns[order]))
        return cls._make([*indices, values[order]])

    def plus(self, owners: Any, rows: Any, columns: Any, values: Any, m: int) -> Self:
        """With these entries too, at new places."""
        owners, values = np.r_[self.owners(), owners], np.r_[self.values, values]
        return self.from_entries(
            owners, np.r_[self.rows, rows], np.r_[self.columns, columns], values, m
        )

    def owners(self) -> Ints:
        """The j of each entry."""
        return np.arange(len(self.starts) - 1, dtype=np.int32).repeat(np.diff(self.starts))

    def to_scipy(self, shape: tuple[int, int]) -> dict[int, Any]:
        """The matrices that are not zero, by j."""
        from scipy.sparse import csc_array

        starts, rows, columns, values = self
        parts = {int(j): slice(starts[j], starts[j + 1]) for j in np.flatnonzero(np.diff(starts))}
        return {
            j: csc_array((values[part], (rows[part], columns[part])), shape=shape)
            for j, part in parts.items()
        }


def as_matrix(argument: str, value: Any, rows: int | None, columns: int | None, layout: str) -> Csc:
    """Validate a list, array or SciPy matrix. `layout` says what its rows and columns are."""
    if hasattr(value, "tocsc") and value.ndim == 2:
        matrix = _from_sparse(argument, value)
    else:
        dense = as_floats(argument, value, copy=False)
        matrix = Csc.from_dense(_two_dimensional(argument, dense, rows, columns, layout))
    if rows not in (None, matrix.shape[0]) or columns not in (None, matrix.shape[1]):
        wanted = ", ".join("any" if size is None else str(size) for size in (rows, columns))
        raise InputError(f"{argument} has shape {matrix.shape}, but needs ({wanted}): {layout}.")
    bad = first(~np.isfinite(matrix.data))
    if bad is not None:
        raise InputError(
            f"{argument}[{matrix.indices[bad]}, {matrix.entry_columns()[bad]}] is "
            f"{matrix.data[bad]}; replace it with a finite number."
        )
    return matrix


def require_indexable(what: str, *sizes: float, cure: str = "") -> None:
    if max(sizes) > MOST_ENTRIES:
        raise InputError(
            f"{what} passes the limit of 2^31 rows, columns or nonzeros." + (cure and " " + cure)
        )


def _from_sparse(argument: str, sparse: Any) -> Csc:
    require_indexable(argument, *sparse.shape, sparse.nnz)
    if sparse.dtype.kind == "c":
        raise InputError(f"{argument} must be real numbers, but its type is {sparse.dtype}.")
    require_sound_indices(argument, sparse)
    return Csc.from_scipy(sparse)


def _two_dimensional(
    argument: str, dense: Floats, rows: int | None, columns: int | None, layout: str
) -> Floats:
    if dense.size > MOST_ENTRIES:
        raise InputError(f"{argument} passes the limit of 2^31 entries; pass it as sparse.")
    if dense.ndim == 2:
        return dense
    if dense.ndim < 2:
        # A flat list is a single column or row, whichever the other sizes leave possible.
        if dense.size == 0:
            return dense.reshape(rows or 0, 0) if rows else dense.reshape(0, columns or 0)
        if rows in (None, dense.size) and columns in (None, 1):
            return dense.reshape(-1, 1)
        if rows in (None, 1):
            return dense.reshape(1, -1)
    raise InputError(f"{argument} has shape {dense.shape}, but must be a matrix: {layout}.")
