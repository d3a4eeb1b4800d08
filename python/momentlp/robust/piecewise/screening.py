"""Row screening. Leaving out a row relaxes the program, so a bound stays true."""

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.check import Check
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.variants import with_rows
from momentlp.tolerances import DISAGREEMENT, FEASIBILITY


class Rows:
    """`data` has the `kept` rows. Of many, it starts with those that bind under a first rule."""

    def __init__(self, data: ProblemData, start: Check, whole: bool) -> None:
        self._all, self._start_excess = data, start.row_excess
        self._per_round = max(data.n + data.k, 8)
        self.kept = np.ones(data.l, bool)
        if not whole and data.l > 2 * self._per_round:
            self.kept = (data.sense == EQUAL) | (start.row_excess > -DISAGREEMENT)
        self.data = with_rows(data, self.kept)

    def violated(self, check: Check) -> NDArray[np.bool_]:
        return ~self.kept & (check.row_excess > FEASIBILITY / 10)

    def keep_violated(self, check: Check) -> bool:
        return self._keep(self.violated(check), check.row_excess)

    def keep_more(self) -> bool:
        return self._keep(~self.kept, self._start_excess)

    def _keep(self, among: NDArray[np.bool_], excess: Floats) -> bool:
        if len(rows := np.flatnonzero(among)):
            most = max(self._per_round, int(self.kept.sum()) // 2)
            self.kept[rows[np.argsort(-excess[rows], kind="stable")[:most]]] = True
            self.data = with_rows(self._all, self.kept)
        return len(rows) > 0
