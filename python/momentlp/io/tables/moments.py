"""A moments table: a row for each uncertain quantity, with its bounds, mean and spread."""

from dataclasses import replace
from typing import Any

import numpy as np

from momentlp.io.phrases import counted, errors_of, quoted
from momentlp.io.tables.cells import TEXT, folded
from momentlp.io.tables.headings import is_summary, is_total
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.arrays import Floats, first
from momentlp.model.errors import InputError, warn
from momentlp.model.moments import Moments, widened

_SPELLINGS = {
    "name": ("row", "constraint", "quantity", "parameter", "z"),
    "lower": ("min", "minimum", "low", "lower_bound", "lb"),
    "upper": ("max", "maximum", "high", "upper_bound", "ub"),
    "mean": ("average", "avg", "expected", "mu"),
    "second_moment": ("mean_square",),
    "variance": ("var",),
    "std": ("sd", "sigma", "stdev", "std_dev", "stddev", "standard_deviation"),
}
_SPREADS = ("second_moment", "variance", "std")
_IF_EMPTY = {"lower": -np.inf, "upper": np.inf} | dict.fromkeys(_SPREADS, np.inf)
_LAYOUT = "Give it the columns name, lower, upper and mean, and std, variance or second_moment."
_MEANINGS = {word: key for key, words in _SPELLINGS.items() for word in (key, *words)}


class _Headings(Vocabulary):
    def find(self, typed: str) -> str | None:
        return _MEANINGS.get(folded(typed.replace("-", " ").replace(".", " ")))


def read_moments(source: Any, known: Vocabulary, options: TableOptions, widen: float) -> Moments:
    """Moments whose names are those of `known` that the table lists, in the table's order."""
    headings = _Headings(_SPELLINGS, "a heading of a moments table")
    # A row of the model may well be called "total", so totals are told by their unknown names.
    plain = replace(options, totals=bool(options.totals), weights=False)
    table = read_table(
        source, headings, plain, lambda _, name: name in (None, "name"), history=False
    )
    for heading in ("lower", "upper", "mean"):
        if heading not in table.numbers:
            close = (header for header in table.headers if repr(heading) in headings.hint(header))
            hint = next((f" Is {header!r} misspelt?" for header in close), "")
            if hint or heading == "mean":
                raise InputError(f"{table.name} has no column {heading!r}.{hint} {_LAYOUT}")
            warn(f"{table.name} has no column {heading!r}, so there are no {heading} bounds.")
    name_column = _name_column(table, known)
    if options.totals is not False:
        table = _without_summaries(table, name_column, known)
    names = _names(table, name_column, known)
    table.report_unused([name_column], history=False)
    if (row := first(np.isnan(table.numbers["mean"]))) is not None:
        raise InputError(f"{table.place(row, 'mean')}: the cell is empty. Every row needs a mean.")
    _report_empty_cells(table)
    numbers = {
        heading: np.where(np.isnan(values), _IF_EMPTY.get(heading, np.nan), values)
        for heading, values in table.numbers.items()
    }
    with errors_of(table.name):
        given = _as_moments(numbers, names)
    lower, upper = widened(given.lower, given.upper, widen)
    return Moments(lower, upper, given.mean, variance=given.variance, names=names)


def _name_column(table: Table, known: Vocabulary) -> int:
    """The column headed "name", or else the one that holds the most known names."""
    if "name" in table.matched:
        return table.matched["name"]
    worded = [at for at in table.others() if (table.columns[at].forms == TEXT).any()]
    if not worded:
        raise InputError(f"{table.name} has no column 'name'. {_LAYOUT}")
    return max(
        worded, key=lambda at: sum(bool(known.find(text)) for text in table.columns[at].strings())
    )


def _without_summaries(table: Table, column: int, known: Vocabulary) -> Table:
    """Without rows such as Total that the model lacks, or a nameless last row that adds up."""
    texts, means = table.columns[column].strings(), table.numbers["mean"]
    summary = np.array([(is_summary(t) or is_total(t)) and not known.find(t) for t in texts])
    summary[-1] |= not texts[-1] and np.isclose(means[-1], means[:-1][~summary[:-1]].sum(), 1e-3, 0)
    if summary.all():
        return table
    for row in np.flatnonzero(summary).tolist():
        warn(f"{table.place(row)}: left out as a summary ({texts[row]!r}).")
    return table.take(~summary)


def _names(table: Table, column: int, known: Vocabulary) -> list[str]:
    rows: dict[str, int] = {}
    for row, text in enumerate(table.columns[column].strings()):
        if (name := known.find(text)) is None:
            cure = known.hint(text) + known.advice or " Correct the name, or remove the row."
            raise InputError(f"{table.place(row)}: {quoted(text)} is not {known.kind}.{cure}")
        if name in rows:
            raise InputError(
                f"{table.place(row)}: {name!r} is also on {table.line(rows[name])}. "
                "Remove one of them."
            )
        rows[name] = row
    return list(rows)


def _report_empty_cells(table: Table) -> None:
    kinds = {"lower bound": ["lower"], "upper bound": ["upper"], "spread": [*_SPREADS]}
    for what, headings in kinds.items():
        given = [table.numbers[heading] for heading in headings if heading in table.numbers]
        if given and len(rows := np.flatnonzero(np.isnan(given).all(axis=0))):
            warn(
                f"{table.name}: {counted(len(rows), 'empty cell')} for the {what}, first on "
                f"{table.line(rows[0])}. An empty cell means that there is no limit."
            )


def _as_moments(numbers: dict[str, Floats], names: list[str]) -> Moments:
    """Rows may give their spread in different columns. Where one gives several, they must agree."""
    support = numbers.get("lower"), numbers.get("upper"), numbers["mean"]
    variance = np.full(len(names), np.inf)
    for heading in filter(numbers.__contains__, _SPREADS):
        spread: dict[str, Any] = {heading: numbers[heading]}
        other = Moments(*support, **spread, names=names).variance
        both = np.isfinite(variance) & np.isfinite(other)
        if (row := first(both & ~np.isclose(variance, other, rtol=0.01, atol=0))) is not None:
            raise InputError(
                f"The columns give {names[row]!r} two variances, {variance[row]:.9g} and "
                f"{other[row]:.9g}. Keep only one of std, variance and second_moment."
            )
        variance = np.where(np.isfinite(variance), variance, other)
    return Moments(*support, variance=variance, names=names)
