"""Turn a long table, or one whose observations run across, into a column for each name."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import TEXT, as_column, folded, stacked
from momentlp.io.tables.headings import is_label, is_moment, is_summary, is_total, series
from momentlp.io.tables.table import Table, log
from momentlp.model.arrays import first
from momentlp.model.errors import InputError, Message, option, warn
from momentlp.model.weights import is_probability

MOST_CELLS = 2**26
# Headings of a row index, as a data frame or a database writes one.
_ROW_INDICES = ("", "id", "index", "row", "no", "#", "unnamed:_0")
_Indices = NDArray[np.intp]
_SAMPLED_ROWS = 1000
_LONG = Message("long=(names, values)", "--long NAMES VALUES")


class Layout(NamedTuple):
    """The column of names, and those of numbers: one if the table is long, or else several."""

    names: int
    values: list[int]


def find_layout(table: Table, history: bool) -> Layout | None:
    """None if no column holds a known name. A layout that is in doubt is an error."""
    headings, vocabulary, options = table.headings, table.vocabulary, table.options
    if options.long:
        names, value = (table.find_column(heading, option("long")) for heading in options.long)
        return Layout(names, [value])
    sample = table.take(slice(_SAMPLED_ROWS))
    found = [
        [vocabulary.find(column.texts[int(at)]) for at in column.values[column.forms == TEXT]]
        for column in sample.columns
    ]
    counts = [sum(map(bool, names)) for names in found]
    if not (most := max(counts, default=0)):
        return None
    names, *rivals = (at for at, count in enumerate(counts) if count == most)
    if rivals := [at for at in rivals if found[at] != found[names]]:
        raise InputError(
            f"{table.name}: both {headings[names]!r} and {headings[rivals[0]]!r} hold names. "
            "Remove one, or pass " + _LONG + "."
        )
    known = [name for name in found[names] if name]
    repeated = len(set(known)) < len(known)
    stems = [*map(series, table.headers)]
    numeric = [
        at
        for at in table.others()
        if at != names
        and not (history and is_label(table.headers[at], at))
        and not (is_probability(headings[at]) or table.holds_weights(headings[at]))
        and (stems[at] or sample.columns[at].is_numeric())
    ]
    if not numeric:
        raise InputError(
            f"{table.name}: {headings[names]!r} holds names, but no column seems to hold their "
            "values. Write them as numbers, or pass " + _LONG + "."
        )
    if right := [at for at in numeric if at > names or stems[at]]:
        numeric = [
            at for at in numeric if at >= right[0] or not _is_shared_by_names(table, at, names)
        ]
    # A column amid the observations is one of them, even if a slip has left text in it.
    across = [at for at in table.others() if right and at != names and right[0] <= at <= right[-1]]
    if across and (options.across or not history):
        return Layout(names, across)
    headed_value = [at for at in numeric if folded(headings[at]) in ("value", "values")]
    if len(values := headed_value or numeric) == 1:
        return Layout(names, values)
    return Layout(names, _observations(table, across, names, repeated))


def _observations(table: Table, across: list[int], names: int, repeated: bool) -> list[int]:
    """Those of the columns that are observations, unless their headings say otherwise."""
    core = [at for at in across if not is_total(table.headers[at])]
    while len(core) > 1 and is_summary(table.headers[core[-1]]):
        core.pop()
    headings = [table.headers[at] for at in across]
    stems = {series(table.headers[at] or "1") for at in core}
    unordered, flag = stems == {""}, option("across", True)
    if unordered and 2 * sum(map(is_moment, headings)) >= len(headings):
        raise InputError(
            f"{table.name} looks like a table of moments, with {listed(headings)}. Pass it to "
            + option("moments", ...)
            + (", or pass " + flag + " if these are observations.")
        )
    if len(stems) != 1 or (repeated and (unordered or len(core) == 1)):
        raise InputError(
            f"{table.name} has its names in {table.headings[names]!r}, and numbers in several "
            "columns. If one of them holds the values, pass " + _LONG + ". If each to the right "
            "of the names is an observation, pass " + flag + "."
        )
    weighted = any(map(table.holds_weights, table.columns[names].texts))
    if unordered and table.headers[names] and not weighted:
        warn(
            f"{table.name}: {listed(headings)} were each read as an observation. Pass "
            + (flag + " if they are, or " + _LONG + " if one of them holds the values.")
        )
    if repeated and table.options.totals is not False and core != across:
        left_out = listed(table.headers[at] for at in sorted({*across} - {*core}))
        warn(f"{table.name}: {left_out} left out as a summary.")
        return core
    return across


def _is_shared_by_names(table: Table, column: int, names: int) -> bool:
    """Whether each of several names comes with the same values in it, as with a store's number."""
    typed, cells = table.columns[names].strings(), table.columns[column].strings()
    pairs = set(zip(typed, cells, strict=True))
    return len(set(typed)) > 1 and len(pairs) == len(set(typed)) * len(set(cells))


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
