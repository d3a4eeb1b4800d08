import numpy as np
from numpy.typing import NDArray

def read_number(cell: str, /) -> tuple[float, int]: ...
def read_head(
    text: str | bytes, delimiter: str, rows: int, bytes: int, /
) -> list[tuple[int, list[str]]]: ...
def read_body(
    text: str | bytes,
    delimiter: str,
    header_line: int,
    verbatim: NDArray[np.uint8],
    most_cells: int,
    /,
) -> tuple[
    list[tuple[NDArray[np.float64], NDArray[np.uint8], list[str]]],
    NDArray[np.int64],
    NDArray[np.int64],
    int,
]: ...
