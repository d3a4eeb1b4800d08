"""A deterministic LP file and a table, as a two-stage problem and what is known of its z."""

import math
import os
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, Literal, NamedTuple

from momentlp.io.linear_model import Part
from momentlp.io.lp_file import read_lp_file
from momentlp.io.model_names import EntryNames, first_stage_columns
from momentlp.io.periods import with_periods
from momentlp.io.phrases import errors_of
from momentlp.io.replaced import Replaced, check_replaced
from momentlp.io.stages import two_stage_problem
from momentlp.io.tables.history import EMPTY_CELLS, as_moments, as_scenarios, check_cells
from momentlp.io.tables.moments import read_moments
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.weights import require_total
from momentlp.io.text import FilePath
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, option
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem


class Model(NamedTuple):
    """A problem, with `moments` for the robust model and `distribution` for the classical one.

    It unpacks as `problem, moments, distribution`. The distribution holds the history's complete
    rows, and is None if there are none.
    """

    problem: Problem
    moments: Moments
    distribution: Scenarios | None


def read_model(
    model: FilePath,
    history: Any = None,
    *,
    first_stage: str | Iterable[str],
    moments: Any = None,
    periods: Any = None,
    widen: float = 0,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    totals: bool | None = None,
    weights: str | Literal[False] | None = None,
    across: bool = False,
    long: tuple[str, str] | None = None,
) -> Model:
    """Make an LP or MPS file uncertain, with a table of what happened.

    A table is the path of a CSV, TSV, xlsx or Parquet file, a data frame, or a dict of columns. It
    names a right-hand side by its row, and other numbers as in "steel in steel_used", "cost of
    steel" and "upper bound of pliers". Its values take the place of the file's own.

    Args:
        history: a table with a column for each uncertain number, and a row for each observation.
        first_stage: the variables to decide now: names or globs, listed or separated by commas.
        moments: in place of a history, a table with a row for each uncertain number, and the
            columns name, lower, upper, mean, and perhaps std, variance or second_moment.
        periods: a table with the columns name and period, by name or glob. A variable then sees
            only the uncertain numbers of its own period and of earlier ones.
        widen: moves each bound of the support outward by this share of its range.
        decimal: "." or ",", for a table that does not tell whether 1,234 is above a thousand.
        encoding: that of the table, for names in a code page other than Windows-1252.
        sheet: the workbook's sheet, if more than one holds a table.
        totals: whether the last row holds totals. False also keeps rows labelled as totals.
        weights: the history's column of weights, such as counts. By default, one that is headed
            probability or prob. False for none.
        across: the names stand in a column, and each column after it is an observation.
        long: the columns of names and of values, in a table with a row for each observed value.
    """
    if (history is None) == (moments is None):
        raise InputError("Pass either a history or a table of moments.")
    if not isinstance(widen, Real) or not 0 <= float(widen) < math.inf:
        raise InputError(f"widen is {widen!r}; pass a share of the range, such as 0.1.")
    options = TableOptions(decimal, encoding, sheet, totals, weights, across, long)
    read = ModelFile(model, first_stage).read(history, moments, float(widen), options)
    if periods is None:
        return read
    return read._replace(problem=with_periods(read.problem, periods, options))


class ModelFile:
    """An LP or MPS file with its first stage chosen, until a table says what is uncertain.

    Attributes:
        replaced, weights: once a table is read, what each of its columns was taken to be, and the
            heading of its weights.
    """

    def __init__(self, path: FilePath, first_stage: str | Iterable[str]) -> None:
        self._model = read_lp_file(path)
        self._name = os.fspath(path)
        self._first_stage = first_stage_columns(self._model, first_stage, self._name)
        self.vocabulary = EntryNames(self._model, self._name)
        self.replaced: dict[str, Replaced] = {}
        self.weights: str | None = None

    def read(self, history: Any, moments: Any, widen: float, options: TableOptions) -> Model:
        if moments is not None:
            if options.weights:
                raise InputError(option("weights") + " goes with a history; leave it out.")
            known = read_moments(moments, self.vocabulary, options, widen)
            means = dict(zip(known.names or (), known.mean[:, None], strict=True))
            return Model(self.problem(means), known, None)
        table = read_table(history, self.vocabulary, options)
        table.report_unused()
        check_cells(table, EMPTY_CELLS)
        require_total(table, table.name)
        columns, self.weights = self.in_order(table.numbers), table.weights_heading
        known = as_moments(table, [*columns], table.name, widen)
        problem = self.problem(columns)
        try:
            return Model(problem, known, as_scenarios(table, [*columns], table.name))
        except InputError:
            return Model(problem, known, None)

    def in_order(self, columns: Mapping[str, Floats]) -> dict[str, Floats]:
        """In the model's order, so that rearranging a table's columns changes nothing."""

        def place(name: str) -> tuple[int, int, int]:
            part, row, column = self.vocabulary.entry(name)
            return [*Part].index(part), row, column

        return {name: columns[name] for name in sorted(columns, key=place)}

    def problem(self, columns: Mapping[str, Floats]) -> Problem:
        """With a z for each of the columns, in their order."""
        entries = [*map(self.vocabulary.entry, columns)]
        with errors_of(self._name):
            problem = two_stage_problem(self._model, self._first_stage, entries, [*columns])
        given = {name: (self.vocabulary.entry(name), values) for name, values in columns.items()}
        self.replaced = check_replaced(self._model, self._name, self._first_stage, given)
        return problem
