"""Tell which columns hold the names and the values, where the header has no names."""

from typing import NamedTuple

from momentlp.io.phrases import listed
from momentlp.io.tables.cells import TEXT, folded
from momentlp.io.tables.headings import is_label, is_moment, is_summary, is_total, series
from momentlp.io.tables.table import Table
from momentlp.model.errors import InputError, Message, option, warn
from momentlp.model.weights import is_probability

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
