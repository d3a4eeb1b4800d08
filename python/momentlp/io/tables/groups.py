"""A history, split by the labels in some of its columns."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import counted, listed
from momentlp.io.tables.cells import folded, grouped
from momentlp.io.tables.history import EMPTY_CELLS, check_cells
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.io.tables.weights import adds_up, require_total
from momentlp.model.errors import InputError, warn


class Groups(NamedTuple):
    """In the order of their first rows. `labels` has each group's label, by heading."""

    table: Table
    labels: dict[str, list[str]]
    rows: list[NDArray[np.intp]]
    joint: bool  # Whether the weights add up to a probability of 1 over all the groups.

    def part(self, group: int, where: str) -> Table:
        """One group's rows. Probabilities may add up in each group, or over all of them."""
        table = self.table.take(self.rows[group])
        if table.weights is not None and not (self.joint and table.weights.any()):
            require_total(table, where)
        return table


def read_groups(
    history: Any, vocabulary: Vocabulary, by: Sequence[str], options: TableOptions
) -> Groups:
    """Each of `by` is a column's name, or several with commas between them."""
    wanted = {folded(name) for text in by for name in (text, *text.split(","))}
    table = read_table(history, vocabulary, options, lambda header, _: folded(header) in wanted)
    whole = set(map(folded, table.headers))
    names = [name for text in by for name in ([text] if folded(text) in whole else text.split(","))]
    columns = [table.find_column(name, "--by", table.headers) for name in names]
    if not table.numbers:
        raise InputError(f"{table.name}: apart from --by, no column is {vocabulary.kind}.")
    table.report_unused(columns)
    check_cells(table, EMPTY_CELLS)
    labels = {table.headers[at]: _labels(table, at) for at in columns}
    keys = [*zip(*labels.values(), strict=True)]
    members = grouped(range(len(keys)), keys.__getitem__)
    return Groups(
        table,
        {heading: [key[at] for key in members] for at, heading in enumerate(labels)},
        [np.array(rows) for rows in members.values()],
        table.weights is not None and adds_up(table.weights),
    )


def _labels(table: Table, column: int) -> list[str]:
    labels, heading = table.columns[column].strings(), table.headers[column]
    if "" in labels:
        # Merged cells leave such gaps. Whose rows they are is the user's to say.
        warn(
            f"{table.place(labels.index(''))}: {heading!r} is empty, in "
            f"{counted(labels.count(''), 'row')} in all. They form a group of their own. "
            "If the cells were merged, write the label in each."
        )
    spellings = grouped(dict.fromkeys(labels))
    if alike := next((names for names in spellings.values() if len(names) > 1), None):
        warn(
            f"{table.name}: {listed(alike)} are separate groups. If they are one, spell it one way."
        )
    return labels
