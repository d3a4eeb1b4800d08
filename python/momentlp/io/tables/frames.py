"""Tables that come as columns: data frames, dicts and Parquet files."""

from typing import Any

import numpy as np

from momentlp.io.tables.cells import EMPTY, MOST_CELLS, PLAIN, Column, Grid, as_column, as_text
from momentlp.model.arrays import as_floats
from momentlp.model.errors import InputError
from momentlp.model.labels import is_polars_frame

PARQUET_MARK = b"PAR1"


class FrameGrid(Grid):
    """A pandas or Polars data frame, an Arrow table, or a mapping from names to columns."""

    def __init__(self, frame: Any, name: str = "the data frame") -> None:
        self.name, self._columns = name, _columns_of(frame)
        self.head = [[as_text(name) for name, _ in self._columns]]

    def body(self, header: int, verbatim: list[bool]) -> tuple[list[Column], Any]:
        pairs = zip(self._columns, verbatim, strict=True)
        columns = [_as_column(name, cells, keep) for (name, cells), keep in pairs]
        if len(sizes := {len(column.values) for column in columns}) > 1:
            raise InputError(f"The table's columns have the lengths {sorted(sizes)}; even them.")
        return columns, np.arange(max(sizes, default=0))


def open_parquet(path: str) -> FrameGrid:
    try:
        from pyarrow import ArrowException, parquet
    except ImportError:
        raise InputError(
            f"Reading {path} needs pyarrow. Install momentlp with its extra 'parquet', or run "
            "`pip install pyarrow`."
        ) from None
    try:
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows * file.metadata.num_columns > MOST_CELLS:
                raise InputError(f"{path} has more than {MOST_CELLS:,} cells; pass a smaller file.")
            return FrameGrid(file.read(), path)
    except (ArrowException, OSError) as error:
        raise InputError(f"{path} cannot be read as Parquet ({error}); copy it again.") from None


def _columns_of(frame: Any) -> list[tuple[Any, Any]]:
    if is_polars_frame(frame):
        return [
            (cells.name, cells.to_numpy() if cells.dtype.is_float() else cells.to_list())
            for cells in frame.get_columns()
        ]
    if hasattr(frame, "itercolumns"):
        return [
            (name, cells.to_numpy() if cells.type in ("double", "float") else cells.to_pylist())
            for name, cells in zip(frame.column_names, frame.itercolumns(), strict=True)
        ]
    if not hasattr(frame, "items") or getattr(frame, "ndim", 2) != 2:
        raise InputError(
            f"The table is a {type(frame).__name__}; pass a file's path, a data frame, or a "
            "dict of columns."
        )
    columns, index = list(frame.items()), getattr(frame, "index", None)
    for level in range(getattr(index, "nlevels", 0)):
        labels = index.get_level_values(level)  # type: ignore[union-attr]
        if labels.name not in frame and (labels.name or labels.dtype.kind == "O"):
            columns.insert(level, (labels.name, labels))
    return columns


def _as_column(name: Any, cells: Any, verbatim: bool) -> Column:
    if (
        isinstance(cells, str | dict)
        or not hasattr(cells, "__len__")
        or getattr(cells, "ndim", 1) != 1
    ):
        raise InputError(f"The table's column {name!r} is not a flat list; pass one.")
    if isinstance(cells, list) and set(map(type, cells)) in ({int}, {float}) and not verbatim:
        cells = np.array(cells)
    dtype = getattr(cells, "dtype", None)
    if isinstance(dtype, np.dtype) and dtype.kind in "fiu" and not verbatim:
        values = as_floats(f"The table's column {name!r}", cells, copy=False)
        return Column(values, np.where(np.isnan(values), EMPTY, PLAIN).astype(np.uint8), [])
    if hasattr(cells, "isna"):
        cells = np.where(cells.isna(), None, cells.astype(object))
    return as_column(cells, verbatim)
