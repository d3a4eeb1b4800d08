"""Row screening. Leaving out a row relaxes the program, so a bound stays true."""

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.check import Check
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.variants import with_rows
from momentlp.robust.piecewise.slack_form import with_plain_bounds
from momentlp.tolerances import DISAGREEMENT, FEASIBILITY


class Rows:
    """`data` has the `kept` rows, and then the bounds of y that are not plain."""

    def __init__(self, data: ProblemData, start: Check | None) -> None:
        """Of many rows, only those that bind under the `start` are kept at first."""
        self._all, self._per_round = data, max(data.n + data.k, 8)
        self.kept = np.ones(data.l, bool)
        if start and data.l > 2 * self._per_round:
            self.kept = (data.sense == EQUAL) | (start.row_excess > -DISAGREEMENT)
        self.data = with_plain_bounds(with_rows(data, self.kept))

    def keep_violated(self, check: Check) -> bool:
        """Some of the rows that a rule breaks, the worst first. False if it breaks none."""
        if len(rows := np.flatnonzero(~self.kept & (check.row_excess > FEASIBILITY / 10))):
            most = max(self._per_round, int(self.kept.sum()) // 2)
            self.keep(rows[np.argsort(-check.row_excess[rows], kind="stable")[:most]])
        return len(rows) > 0

    def keep(self, rows: NDArray[np.intp] | slice) -> None:
        self.kept[rows] = True
        self.data = with_plain_bounds(with_rows(self._all, self.kept))
