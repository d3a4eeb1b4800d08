"""Turn a long table, or one whose observations run across, into a column for each name."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import TEXT, as_column, folded, stacked
from momentlp.io.tables.layout import Layout
from momentlp.io.tables.table import Table, log
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, warn

MOST_CELLS = 2**26
# Headings of a row index, as a data frame or a database writes one.
_ROW_INDICES = ("", "id", "index", "row", "no", "#", "unnamed:_0")
_Indices = NDArray[np.intp]


def pivot(table: Table, layout: Layout) -> Table:
    """With a column for each name, after the columns that label the observations."""
    typed = table.columns[layout.names].strings()
    found = {text: table.vocabulary.find(text) for text in dict.fromkeys(typed)}
    has_value = np.any([table.columns[at].forms > TEXT for at in layout.values], axis=0)
    if (row := first((has_value & (np.array(typed, object) == ""))[:-1])) is not None:
        raise InputError(
            f"{table.place(row)}: the row has no name. If cells were merged, write it in each."
        )
    places: dict[str, int] = {}
    name_of = np.array([places.setdefault(found[text] or text, len(places)) for text in typed], int)
    names, known = [*places], set(filter(None, found.values()))
    used = np.array([name in known or table.holds_weights(name) for name in names])[name_of]
    if not known:
        raise InputError(f"{table.name}: none of {listed(names)} is {table.vocabulary.kind}.")
    others = sorted({*table.others()} - {layout.names, *layout.values})
    cells = {at: table.columns[at].strings() for at in others}
    group_of, keys = _groups(table, cells, name_of, used)
    by = listed(table.headings[at] for at in keys)
    groups, width = int(group_of.max()) + 1, len(layout.values)
    if len(names) * groups * width > MOST_CELLS:
        raise InputError(
            f"{table.name} has {len(names):,} names and {groups * width:,} observations, which "
            f"make more than {MOST_CELLS:,} cells. Remove the names or labels that are not needed."
        )
    source_row = np.full((len(names), groups), -1)
    rows = np.flatnonzero(group_of >= 0)
    source_row[name_of[rows], group_of[rows]] = rows
    if (row := first(used & (source_row[name_of, group_of] != np.arange(len(used))))) is not None:
        raise InputError(
            f"{table.place(row)}: {quoted(names[name_of[row]])} is also on "
            f"{table.line(source_row[name_of[row], group_of[row]])}, with the same {by}. "
            "Remove one, or label them apart."
        )

    group, value = np.divmod(np.arange(groups * width), width)
    headings = [table.headings[at] for at in layout.values]
    labels = [("observation", as_column(headings, True).take(value))] * (width > 1)
    for at, rows in _shared_cells(table, cells, np.where(used, group_of, -1)).items():
        labels.append((table.headers[at], table.columns[at].take(rows[group])))
    numbers = stacked([*(table.columns[at] for at in layout.values), as_column([None], False)])
    columns = [
        numbers.take(np.where(own < 0, -1, value * len(typed) + own)).with_own_texts()
        for own in source_row[:, group]
    ]

    def locate(line: int, column: int | None) -> str:
        own = source_row[:, group[line]]
        if column is not None and column >= len(labels) and own[column - len(labels)] >= 0:
            return table.locate(table.lines[own[column - len(labels)]], layout.values[value[line]])
        if groups == 1:
            return f"column {headings[value[line]]!r}"
        return table.line(own[own >= 0].min())

    how = f"across, as {listed(headings)}" if width > 1 else f"from {headings[0]!r}"
    how += by and f", by {by}"
    log.info(f"{table.name}: names from {table.headings[layout.names]!r}, and values {how}.")
    return replace(
        table,
        headers=[*(heading for heading, _ in labels), *names],
        columns=[*(column for _, column in labels), *columns],
        lines=np.arange(groups * width),
        locate=locate,
        matched={name: len(labels) + at for at, name in enumerate(names) if name in known},
        labels=len(labels),
    )


def _groups(
    table: Table, cells: dict[int, list[str]], name_of: _Indices, used: NDArray[np.bool_]
) -> tuple[_Indices, list[int]]:
    """A number that the rows of one observation share, or -1; and the columns that told it."""
    rows = np.flatnonzero(used).tolist()
    names = name_of[rows].tolist()
    sizes = Counter(names)
    weights = [at for at in cells if table.holds_weights(table.headers[at])]
    own = {at: [cells[at][row] for row in rows] for at in cells if at not in weights}
    keys = [
        at
        for at, column in own.items()
        if 2 * column.count("") < len(rows)  # Or else it holds notes.
        and _distinct(names, column) > len(sizes)  # Or else it describes the names, as units do.
        and not (folded(table.headers[at]) in _ROW_INDICES and _distinct(column) == len(rows))
    ]
    # A column that is not needed to tell the rows apart, such as a price, would split observations.
    for at in sorted(keys, key=lambda at: -_distinct(own[at])):
        rest = [own[other] for other in keys if other != at]
        if rest and _distinct(names, *rest) == len(rows):
            keys.remove(at)
    if keys:
        labels: list[Any] = [*zip(*(cells[at] for at in keys), strict=True)]
    else:
        if len(rows) > len(sizes) > 1:
            if weights or len(set(sizes.values())) > 1:
                raise InputError(
                    f"{table.name}: no column tells which rows were observed together. Add one, "
                    "such as a date or a scenario, and fill in each of its cells."
                )
            warn(f"{table.name}: no column labels the observations, so rows are paired in order.")
        seen: dict[int, Iterator[int]] = defaultdict(count)
        labels = [next(seen[name]) for name in name_of.tolist()]
    number = {label: at for at, label in enumerate(dict.fromkeys(labels[row] for row in rows))}
    return np.array([number.get(label, -1) for label in labels]), keys


def _distinct(*columns: list[Any]) -> int:
    return len(set(zip(*columns, strict=True)))


def _shared_cells(table: Table, cells: dict[int, list[str]], group_of: _Indices) -> dict[int, Any]:
    """For each column that is the same throughout each group, a row of each group that shows it."""
    shared, members = {}, np.flatnonzero(group_of >= 0)
    for at, texts in cells.items():
        column = np.array(texts, object)
        filled = members[column[members] != ""]
        rows = np.r_[filled, members]
        shown = rows[np.unique(group_of[rows], return_index=True)[1]]
        if not len(differing := filled[column[filled] != column[shown[group_of[filled]]]]):
            shared[at] = shown
        elif table.holds_weights(table.headers[at]):
            raise InputError(
                f"{table.place(differing[0])}: {table.headers[at]!r} differs from that of another "
                "name in the same observation. Give each observation one weight."
            )
        else:
            log.info(f"{table.name}: unused column: {quoted(table.headings[at])}.")
    return shared
