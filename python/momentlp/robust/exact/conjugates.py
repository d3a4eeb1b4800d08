"""The distinct slopes that the known pieces of Q have in each coordinate.

Pieces of real problems share most of their slopes, which is what keeps the master small.
"""

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.exact.stage import Piece

Numbers = NDArray[np.int64]


class Conjugates:
    """Conjugate r belongs to xi[coordinates[r]]. Where A is uncertain, its slope depends on x."""

    def __init__(self, data: ProblemData, moving: Numbers) -> None:
        self._data, self._moving = data, moving
        self._b_z = data.b_z.to_scipy().T
        self._numbers: dict[tuple[int, float, bytes], int] = {}
        self.coordinates = np.empty(0, np.int64)
        self.constants = np.empty(0)
        # The entries of the matrix that, times x, is taken off the constants.
        self._rows, self._columns = np.empty((2, 0), np.int64)
        self._values = np.empty(0)

    def __len__(self) -> int:
        return len(self.constants)

    def slopes(self, x: Floats) -> Floats:
        return self.constants - np.bincount(self._rows, self._values * x[self._columns], len(self))

    def on_x(self, conjugates: Numbers) -> tuple[Numbers, Numbers, Floats]:
        """How these sorted conjugates' slopes depend on x: place in the list, column, value."""
        chosen = np.isin(self._rows, conjugates)
        return (
            conjugates.searchsorted(self._rows[chosen]),
            self._columns[chosen],
            self._values[chosen],
        )

    def of(self, piece: Piece) -> Numbers:
        """The piece's conjugate in each moving coordinate. Those that are new are added."""
        terms, constants = self._data.A_z, self._b_z @ piece.duals
        values = terms.values * piece.duals[terms.rows]
        owners, through_x = terms.owners(), [b""] * self._data.m
        for j in np.unique(owners[values != 0]).tolist():
            through_x[j] = (values[terms.starts[j] : terms.starts[j + 1]].round(12) + 0.0).tobytes()
        known, rounded = self._numbers, constants.round(12).tolist()
        numbers = np.full(self._data.m, -1, np.int64)
        numbers[self._moving] = [
            known.setdefault((j, rounded[j], through_x[j]), len(known))
            for j in self._moving.tolist()
        ]
        new = numbers >= len(self)
        entries = new[owners] & (values != 0)
        self.coordinates = np.concatenate([self.coordinates, np.flatnonzero(new)])
        self.constants = np.concatenate([self.constants, constants[new]])
        self._rows = np.concatenate([self._rows, numbers[owners[entries]]])
        self._columns = np.concatenate([self._columns, terms.columns[entries]])
        self._values = np.concatenate([self._values, values[entries]])
        return numbers[self._moving]
