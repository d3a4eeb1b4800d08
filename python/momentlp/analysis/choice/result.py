"""What `choose` returns."""

import math
from dataclasses import asdict, dataclass
from typing import Any

from momentlp.model.risk import title_of
from momentlp.runtime.optional import pandas
from momentlp.solution import Solution


@dataclass(frozen=True)
class Candidate:
    """How one model's plans did on the held-out rows. The figures are NaN if it had no plans.

    Attributes:
        name: "classical", "moments", or "Wasserstein" and the radius.
        radius: in standard deviations; 0 for the classical model, and None for moments.
        cost: the mean objective, or its risk, in the problem's own sense, over the feasible rows.
        infeasible: the share of rows with no feasible second stage.
        worse_by: than the winner, on the rows where both are feasible. Negative if it is better.
        standard_error: of `worse_by`.
        note: why it has no figures, or what to know of them; or "".
    """

    name: str
    radius: float | None
    cost: float = math.nan
    infeasible: float = math.nan
    worse_by: float = math.nan
    standard_error: float = math.nan
    note: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The model that did best on held-out rows.

    Attributes:
        solution: the winner, fitted to all rows. Its `uncertainty` is the model.
        winner: its entry in `candidates`.
        candidates: the models that were tried, from the simplest up.
    """

    solution: Solution
    winner: Candidate
    candidates: tuple[Candidate, ...]

    def to_frame(self) -> Any:
        """The candidates as a pandas data frame, with a row for each name."""
        rows = [asdict(one) | {"chosen": one is self.winner} for one in self.candidates]
        return pandas().DataFrame(rows).set_index("name")

    def _table(self) -> list[list[str]]:
        aim = title_of(self.solution.risk)
        rows = [["model", f"held-out {aim}", "infeasible", "worse by", "standard error"]]
        for one in self.candidates:
            figures = one.cost, one.infeasible, one.worse_by, one.standard_error
            cells = [
                "-" if math.isnan(figure) else format(figure, style)
                for figure, style in zip(figures, (".7g", ".1%", ".4g", ".4g"), strict=True)
            ]
            rows.append(
                [one.name, *(cells if one is not self.winner else [*cells[:2], "chosen", ""])]
            )
        return rows

    def __repr__(self) -> str:
        rows = self._table()
        first, *widths = (max(map(len, column)) + 2 for column in zip(*rows, strict=True))
        lines = [
            (name.ljust(first) + "".join(map(str.rjust, cells, widths))).rstrip()
            for name, *cells in rows
        ]
        notes = [f"{one.name}: {one.note}" for one in self.candidates if one.note]
        return "\n".join([*lines, *notes, repr(self.solution)])
