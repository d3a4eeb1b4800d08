"""HiGHS's reader of the LP format."""

import re
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array

from momentlp.model.matrix import Csc
from momentlp.solvers.program import LinearProgram

# Earlier readers take `x y <= 5` for a sum, and drop a constant on the left with no warning.
STRICT_FROM = (1, 16)
# By default HiGHS drops or refuses numbers that are fine in the user's units.
_OPTIONS = {
    "log_to_console": False,
    "small_matrix_value": 1e-12,
    "large_matrix_value": 1e20,
    "infinite_bound": np.inf,
}
# Any other warning means that HiGHS dropped some of the data, so it is an error here.
_HARMLESS = re.compile("appears more than once|duplicate|inconsistent bounds", re.IGNORECASE)


class LpFile(NamedTuple):
    program: LinearProgram
    maximize: bool
    offset: float
    column_names: list[str]
    row_names: list[str | None]


class Unreadable(Exception):
    """HiGHS did not read all of a file. `line` is 0 if it did not say where."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.cause, self.line = cause, line


def parse_lp(text: str) -> LpFile:
    highs: Any = highspy.Highs()
    if (highs.versionMajor(), highs.versionMinor()) < STRICT_FROM:
        raise Unreadable(
            f"HiGHS {highs.version()} can misread the LP format without a word. Run "
            "pip install 'highspy>=1.16.1', or save the model as MPS"
        )
    with tempfile.TemporaryDirectory() as folder:
        # HiGHS reads only from a file, and picks the format by its suffix.
        source, log = Path(folder, "model.lp"), Path(folder, "log")
        source.write_bytes(text.encode())
        for name, value in {**_OPTIONS, "log_file": str(log)}.items():
            highs.setOptionValue(name, value)
        status = highs.readModel(str(source))
        highs.setOptionValue("log_file", "")
        report = log.read_text("utf-8", "replace").replace(str(source), "the file")
    for message in re.split(r"^(?:ERROR|WARNING): *", report, flags=re.MULTILINE)[1:]:
        if not _HARMLESS.search(message.partition("\n")[0]):
            raise _complaint(message)
    if status == highspy.HighsStatus.kError:
        raise Unreadable("it is not in the LP format")
    lp = highs.getLp()
    kinds = [kind.name for kind in lp.integrality_] or ["kContinuous"] * lp.num_col_
    if highs.getHessianNumNz() or set(kinds) - {"kContinuous", "kInteger"}:
        raise Unreadable("it has quadratic terms or semi-continuous variables")
    stored = lp.a_matrix_
    parts = np.array(stored.value_, float), np.array(stored.index_, np.int32), stored.start_
    program = LinearProgram(
        np.array(lp.col_cost_, float),
        np.array(lp.col_lower_, float),
        np.array(lp.col_upper_, float),
        Csc.from_scipy(csc_array(parts, shape=(lp.num_row_, lp.num_col_))),
        np.array(lp.row_lower_, float),
        np.array(lp.row_upper_, float),
        np.array(kinds, str) == "kInteger",
    )
    rows = [None if name.startswith("HiGHS_R") else name for name in lp.row_names_]
    if len(rows) != lp.num_row_:
        raise Unreadable("a row's name starts with HiGHS_R, which HiGHS keeps for itself")
    return LpFile(program, lp.sense_ == highspy.ObjSense.kMaximize, lp.offset_, lp.col_names_, rows)


def _complaint(message: str) -> Unreadable:
    cause = message.partition("\n")[0].strip().replace("is ignored", "would be ignored")
    if "tolerance of" in cause:
        cause = "a coefficient is not between 1e-12 and 1e20 in size; change its units, or use MPS"
    line = re.search(r"--> the file:(\d+)", message)
    cure = re.search(r"= help: (.*)", message)
    return Unreadable(f"{cause}; {cure[1]}" if cure else cause, int(line[1]) if line else 0)
