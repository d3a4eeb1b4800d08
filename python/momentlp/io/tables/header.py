"""Find a table's header: the row that names the most things that we know."""

from typing import NamedTuple

from momentlp._core.tables import read_number
from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import TEXT, Grid, is_number
from momentlp.io.tables.frames import FrameGrid
from momentlp.io.tables.headings import is_label
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError, option

_LEADING_CELLS = 20  # A column of names is looked for among these.


class Header(NamedTuple):
    """`matched` gives the column of each known name. It is empty if the names are in the rows."""

    grid: Grid
    row: int  # -1 if the table has no header.
    cells: list[str]
    matched: dict[str, int]


def find_header(grids: list[Grid], vocabulary: Vocabulary, names_in_rows: bool) -> Header:
    """Names are looked for in a row, and failing that in a column."""
    header = None if names_in_rows else _header_of_names(grids, vocabulary)
    if header and not _may_be_title_or_data(header):
        return header
    near = [grid for grid in grids if not header or grid.name == header.grid.name]
    if header := _header_over_names(near, vocabulary) or header:
        return header
    # The names may lie beyond the rows that were searched, or be numbers.
    widest, one_sheet = _widest_row(grids), len({grid.name for grid in grids}) == 1
    if not (widest and one_sheet and (names_in_rows or isinstance(grids[0], FrameGrid))):
        raise InputError(no_header(grids, vocabulary))
    grid, row = widest
    return Header(grid, row, grid.head[row], {})


def _best_grid(grids: list[Grid], scores: list[tuple[int, int, int]]) -> int | None:
    """Each score starts with a count of known names."""
    if not (most := max((score[0] for score in scores), default=0)):
        return None
    sheets = {grid.name for grid, score in zip(grids, scores, strict=True) if score[0] == most}
    if len(sheets) > 1:
        raise InputError(
            f"More than one sheet holds such a table ({'; '.join(sorted(sheets))}). "
            "Choose one with " + option("sheet", ...) + "."
        )
    return scores.index(max(scores))


def _header_of_names(grids: list[Grid], vocabulary: Vocabulary) -> Header | None:
    best = [_best_row(grid, vocabulary) for grid in grids]
    if (at := _best_grid(grids, best)) is None:
        return None
    grid, row = grids[at], -best[at][2]
    cells, matched = grid.head[row], dict[str, int]()
    for column, cell in enumerate(cells):
        if (name := vocabulary.find(cell)) and matched.setdefault(name, column) != column:
            raise InputError(
                f"{grid.name}: columns {matched[name] + 1} and {column + 1} are both {name!r}. "
                "Remove or rename one."
            )
    return Header(grid, row, cells, matched)


def _best_row(grid: Grid, vocabulary: Vocabulary) -> tuple[int, int, int]:
    """(known names, filled cells, -row) of the likeliest header. A title fills fewer cells."""
    best = (0, 0, 0)
    for row, cells in enumerate(grid.head):
        numbers = {cell for cell in cells if cell.isascii() and read_number(cell)[1] > TEXT}
        # Rows may be called 1, 2 and 3, but under a header such cells are data.
        named = {cell for cell in cells if not (best[0] and cell in numbers)}
        named = set(filter(vocabulary.find, named))
        # A row of numbers is no header, even if a note in it is the name of a row.
        if row == 0 or len(named) > len(numbers - named):
            best = max(best, (len(named), sum(map(bool, cells)), -row))
    return best


def _may_be_title_or_data(header: Header) -> bool:
    """Whether its only name stands alone, or has no number under it."""
    if len(header.matched) > 1 or isinstance(header.grid, FrameGrid):
        return False
    (at,) = header.matched.values()
    under = (cell for cells in header.grid.head[header.row + 1 :] for cell in cells[at : at + 1])
    return sum(map(bool, header.cells)) == 1 or not any(map(is_number, under))


def _header_over_names(grids: list[Grid], vocabulary: Vocabulary) -> Header | None:
    """The header above the first row that has a known name and a number."""
    named = [_rows_with_names(grid, vocabulary) for grid in grids]
    scores = [(len({name for _, _, name in rows}), len(rows), 0) for rows in named]
    if (at := _best_grid(grids, scores)) is None:
        return None
    grid, (first_row, column, _) = grids[at], named[at][0]

    def beside_names(row: int) -> list[str]:
        return [cell for at, cell in enumerate(grid.head[row]) if cell and at != column]

    # A title fills few cells. Rows of other names hold numbers, but so may a header of years.
    needed = len(beside_names(first_row)) / 2
    full = [row for row in range(first_row) if len(beside_names(row)) >= needed]
    widths = {row: len(beside_names(row)) - any(map(is_number, beside_names(row))) for row in full}
    row = max(widths, key=widths.__getitem__, default=first_row - 1)
    cells = grid.head[row] if full else [""] * max(map(len, grid.head[first_row:]))
    return Header(grid, row, cells, {})


def _rows_with_names(grid: Grid, vocabulary: Vocabulary) -> list[tuple[int, int, str]]:
    """(row, column, name)."""
    found = []
    for row, cells in enumerate(grid.head):
        for at, cell in enumerate(cells[:_LEADING_CELLS]):
            if (name := vocabulary.find(cell)) and not is_number(cell):
                found += [(row, at, name)] * any(map(is_number, cells))
                break
    return found


def _widest_row(grids: list[Grid]) -> tuple[Grid, int] | None:
    rows = [(grid, row) for grid in grids for row, cells in enumerate(grid.head[:5]) if cells]
    return max(rows, key=lambda pair: sum(map(bool, pair[0].head[pair[1]])), default=None)


def no_header(grids: list[Grid], vocabulary: Vocabulary) -> str:
    """The message for a table in which no known name was found."""
    if not (widest := _widest_row(grids)):
        name = grids[0].name if grids else "The workbook"
        return f"{name} is empty. It needs a header, and a row for each observation."
    grid, cells = widest[0], widest[0].head[widest[1]]
    typed = [*cells[:_LEADING_CELLS], *(cell for row in grid.head[1:4] for cell in row[:3])]
    hints = (
        f" For {quoted(cell)}:{hint}"
        for cell in typed
        if not is_label(cell) and (hint := vocabulary.hint(cell))
    )
    cure = next(hints, f" Name the columns after these: {listed(vocabulary.names)}.")
    for row in grid.head[:5]:
        words = row[0].replace('"', " ").split() if len(row) == 1 else []
        if len(words) > 1 and all(map(vocabulary.find, words[1:])):
            cure = " Separate the columns with commas or tabs, not spaces."
    return (
        f"{grid.name}: no column is named after {vocabulary.kind}. "
        f"Its header seems to be {listed(cells)}.{cure}{vocabulary.advice}" + grid.encoding_note
    )
