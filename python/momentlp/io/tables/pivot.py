"""Turn a long table, or one whose observations run across, into a column for each name."""

from collections import Counter
from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import TEXT, as_column, folded, stacked
from momentlp.io.tables.layout import Layout
from momentlp.io.tables.options import TableOptions
from momentlp.io.tables.table import Table, log
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.io.tables.weights import holds_weights
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, warn

MOST_CELLS = 2**26
_Indices = NDArray[np.intp]


def pivot(table: Table, layout: Layout, vocabulary: Vocabulary, options: TableOptions) -> Table:
    """With a column for each name, after the columns that label the observations."""
    typed = table.columns[layout.names].strings()
    found = {text: vocabulary.find(text) for text in dict.fromkeys(typed)}
    has_value = np.any([table.columns[at].forms > TEXT for at in layout.values], axis=0)
    if (row := first((has_value & (np.array(typed, object) == ""))[:-1])) is not None:
        raise InputError(
            f"{table.place(row)}: the row has no name. If cells were merged, write it in each."
        )
    name_of, names = _numbered(found[text] or text for text in typed)
    known = set(filter(None, found.values()))
    used = np.array([name in known or holds_weights(name, options) for name in names])[name_of]
    if not known:
        raise InputError(f"{table.name}: none of {listed(names)} is {vocabulary.kind}.")
    others = sorted({*table.others()} - {layout.names, *layout.values})
    cells = {at: table.columns[at].strings() for at in others}
    group_of, keys = _groups(table, cells, name_of, used, options)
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
            f"{table.line(source_row[name_of[row], group_of[row]])}, with the same "
            f"{listed(map(table.heading, keys))}. Remove one, or label them apart."
        )

    group, value = np.divmod(np.arange(groups * width), width)
    headings = [table.heading(at) for at in layout.values]
    labels = [("observation", as_column(headings, True).take(value))] * (width > 1)
    for at, rows in _shared_cells(table, cells, np.where(used, group_of, -1), options).items():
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
    how += f", by {listed(map(table.heading, keys))}" if keys else ""
    log.info(f"{table.name}: names from {table.heading(layout.names)!r}, and values {how}.")
    return Table(
        table.name,
        [*(heading for heading, _ in labels), *names],
        [*(column for _, column in labels), *columns],
        np.arange(groups * width),
        locate,
        {name: len(labels) + at for at, name in enumerate(names) if name in known},
        labels=len(labels),
    )


def _groups(
    table: Table,
    cells: dict[int, list[str]],
    name_of: _Indices,
    used: NDArray[np.bool_],
    options: TableOptions,
) -> tuple[_Indices, list[int]]:
    """A number that the rows of one observation share, or -1; and the columns that told it."""
    rows = np.flatnonzero(used).tolist()
    names = name_of[rows].tolist()
    sizes = Counter(names)
    weights = [at for at in cells if holds_weights(table.headers[at], options)]
    own = {at: [cells[at][row] for row in rows] for at in cells if at not in weights}
    keys = [
        at
        for at, column in own.items()
        if 2 * column.count("") < len(rows)  # Or else it holds notes.
        and _distinct(names, column) > len(sizes)  # Or else it describes the names, as units do.
        and not (_is_row_index(table.headers[at]) and _distinct(column) == len(rows))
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
        seen: Counter[int] = Counter()
        labels = []
        for name in name_of.tolist():
            labels.append(seen[name])
            seen[name] += 1
    number = {label: at for at, label in enumerate(dict.fromkeys(labels[row] for row in rows))}
    return np.array([number.get(label, -1) for label in labels]), keys


def _is_row_index(heading: str) -> bool:
    """As a data frame or a database writes one."""
    return folded(heading) in ("", "id", "index", "row", "no", "#", "unnamed:_0")


def _distinct(*columns: list[Any]) -> int:
    return len(set(zip(*columns, strict=True)))


def _shared_cells(
    table: Table, cells: dict[int, list[str]], group_of: _Indices, options: TableOptions
) -> dict[int, _Indices]:
    """For each column that is the same throughout each group, a row of each group that shows it."""
    shared = {}
    for at, column in cells.items():
        chosen: dict[int, int] = {}
        for row, group in enumerate(group_of.tolist()):
            if group < 0:
                continue
            if not (earlier := column[chosen.setdefault(group, row)]):
                chosen[group] = row
            elif column[row] not in ("", earlier):
                if holds_weights(table.headers[at], options):
                    raise InputError(
                        f"{table.place(row)}: {table.headers[at]!r} differs from that of another "
                        "name in the same observation. Give each observation one weight."
                    )
                log.info(f"{table.name}: unused column: {quoted(table.heading(at))}.")
                break
        else:
            shared[at] = np.array([*chosen.values()])
    return shared


def _numbered(items: Iterable[Hashable]) -> tuple[_Indices, list[Any]]:
    """Each item's place among the distinct ones, and those."""
    places: dict[Hashable, int] = {}
    return np.array([places.setdefault(item, len(places)) for item in items], np.intp), [*places]
