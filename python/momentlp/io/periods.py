"""A table of periods, which says what each second-stage variable may see."""

from typing import Any

import numpy as np

from momentlp.io.model_names import ModelNames, names_matching
from momentlp.io.phrases import listed, quoted
from momentlp.io.stages import PAYMENT
from momentlp.io.tables.cells import read_cell
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError
from momentlp.model.problem import Problem

_LAYOUT = "Give it the columns name and period, with a name or a glob in each row."


def with_periods(problem: Problem, source: Any, options: TableOptions) -> Problem:
    """Each y sees the z of its own period and of earlier ones."""
    own = TableOptions(encoding=options.encoding, totals=False, weights=False)
    headings = Vocabulary(("name", "period"), "a heading of a table of periods")
    # As text, so that a row with no period is an error, and is not passed over as a note.
    table = read_table(source, headings, own, lambda *_: True, history=False)
    for heading in headings.names:
        if heading not in table.matched:
            raise InputError(f"{table.name} has no column {heading!r}. {_LAYOUT}")
    kinds = problem.x_names, problem.y_names, problem.z_names
    _, of_y, of_z = _periods(table, [ModelNames(names, "") for names in kinds])
    # What pays for x at an uncertain price is no decision, so it may wait for the end.
    of_y |= {name: np.inf for name in problem.y_names if name.startswith(PAYMENT)}
    missing = [name for name in problem.y_names if name not in of_y]
    missing += [name for name in problem.z_names if name not in of_z]
    if missing:
        raise InputError(
            f"{table.name} gives no period for {listed(missing)}. Add a row for each, or a glob."
        )
    decided = np.array([of_y[name] for name in problem.y_names])
    return problem.with_sees(decided[:, None] >= [of_z[name] for name in problem.z_names])


def _periods(table: Table, kinds: list[ModelNames]) -> list[dict[str, float]]:
    """For each kind of name, their periods. A row that gives a name in full overrides a glob."""
    periods = [read_cell(text)[0] for text in table.columns[table.matched["period"]].strings()]
    rows: dict[tuple[int, str], dict[bool, list[int]]] = {}
    for row, pattern in enumerate(table.columns[table.matched["name"]].strings()):
        if not np.isfinite(periods[row]):
            raise InputError(f"{table.place(row, 'period')}: write the period as a number.")
        found = [
            (at, name) for at, own in enumerate(kinds) for name in names_matching(pattern, own)
        ]
        if not found:
            hint = next(filter(None, (own.hint(pattern) for own in kinds)), "")
            raise InputError(
                f"{table.place(row)}: {quoted(pattern)} matches no variable and no uncertain "
                f"number.{hint or ' Correct the name, or remove the row.'}"
            )
        for at, name in found:
            in_full = kinds[at].find(pattern) == name
            rows.setdefault((at, name), {}).setdefault(in_full, []).append(row)
    result: list[dict[str, float]] = [{} for _ in kinds]
    for (at, name), by_kind in rows.items():
        row, *others = by_kind.get(True) or by_kind[False]
        for other in (other for other in others if at and periods[other] != periods[row]):
            raise InputError(
                f"{table.place(other)}: {name!r} has another period on {table.line(row)}. Narrow "
                "the glob, or give the name in full on one row."
            )
        result[at][name] = periods[row]
    return result
