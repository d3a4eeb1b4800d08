"""Find a table's header: the row that names the most things that we know."""

from typing import NamedTuple

from momentlp._core.tables import read_number
from momentlp.io.phrases import listed, quoted
from momentlp.io.tables.cells import TEXT
from momentlp.io.tables.grid import Grid
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError, option


class Header(NamedTuple):
    """`matched` gives the column of each known name."""

    grid: Grid
    row: int
    cells: list[str]
    matched: dict[str, int]


def find_header(grids: list[Grid], vocabulary: Vocabulary) -> Header:
    best = [_best_row(grid, vocabulary) for grid in grids]
    if not any(matches for matches, _, _ in best):
        raise InputError(_no_header(grids, vocabulary))
    most = max(matches for matches, _, _ in best)
    sheets = {grid.name for grid, score in zip(grids, best, strict=True) if score[0] == most}
    if len(sheets) > 1:
        raise InputError(
            f"More than one sheet holds such a table ({'; '.join(sorted(sheets))}). "
            "Choose one with " + option("sheet", ...) + "."
        )
    at = max(range(len(grids)), key=best.__getitem__)
    grid, row = grids[at], -best[at][2]
    cells, matched = grid.head[row], dict[str, int]()
    for column, cell in enumerate(cells):
        if (name := vocabulary.find(cell)) is None:
            continue
        if name in matched:
            raise InputError(
                f"{grid.name}: columns {matched[name] + 1} and {column + 1} are both {name!r}. "
                "Remove or rename one."
            )
        matched[name] = column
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


def _no_header(grids: list[Grid], vocabulary: Vocabulary) -> str:
    rows = [(grid, cells) for grid in grids for cells in grid.head[:5] if cells]
    if not rows:
        name = grids[0].name if grids else "The workbook"
        return f"{name} is empty. It needs a header, and a row for each observation."
    grid, cells = max(rows, key=lambda pair: sum(map(bool, pair[1])))
    hints = (
        f" For {quoted(cell)}:{hint}" for cell in cells[:20] if (hint := vocabulary.hint(cell))
    )
    cure = _other_layout(grid, vocabulary) or next(
        hints, f" Name the columns after these: {listed(vocabulary.names)}."
    )
    return (
        f"{grid.name}: no column is named after {vocabulary.kind}. "
        f"Its header seems to be {listed(cells)}." + cure + grid.doubt
    )


def _other_layout(grid: Grid, vocabulary: Vocabulary) -> str:
    """A cure for a table that has known names, but not as the cells of a header."""
    for cells in grid.head[1:]:
        if name := next(filter(vocabulary.find, cells), None):
            return f" {quoted(name)} stands in a row. " + vocabulary.layout
    for cells in grid.head[:5]:
        words = cells[0].replace('"', " ").split() if len(cells) == 1 else []
        if len(words) > 1 and all(map(vocabulary.find, words[1:])):
            return " Separate the columns with commas or tabs, not spaces."
    return ""
