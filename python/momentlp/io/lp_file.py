"""A deterministic model in the LP or MPS format."""

import re
from collections import Counter
from typing import TYPE_CHECKING, Any

import numpy as np

from momentlp.io.cards import located, quoted
from momentlp.io.linear_model import INFINITY, NO_SENSE, LinearModel
from momentlp.io.mps import SECTIONS, MpsFile, not_linear, read_mps
from momentlp.io.text import FilePath, read_text
from momentlp.model.arrays import first
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError, suggestion, warn

if TYPE_CHECKING:
    from momentlp.solvers.highs_reader import LpFile

_FLAGS = re.IGNORECASE | re.MULTILINE
_DIRECTION = r"(?:max|min)(?:imi[sz]e|imum)?"
_OBJECTIVE = re.compile(rf"\s*{_DIRECTION}\b(?!\s*:)\s*(?:([^\s:+-]+) *:)?", _FLAGS)
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_EMPTY_SECTION = re.compile(r"^ *(?:sos|semis?|semi-continuous) *$(?=\s*^ *(?:sos|end) *$)", _FLAGS)
_REFUSED = {
    "quadratic terms": r"\[",
    "special ordered sets (SOS)": r"^ *sos *$|\bS[12] *::",
    "semi-continuous variables": r"^ *(?:semis?|semi-continuous) *$(?!\s*^ *(?:gen|bin|bound))",
    "indicator constraints": r"->",
    "lazy constraints or user cuts": r"^ *(?:lazy constraints|user cuts)",
    "general constraints": r"^ *general constraints",
    "several objectives": r"multi-objectives",
}
# Gurobi writes names such as x[1,2], which HiGHS takes for quadratic terms. They pass through it
# with these characters swapped for ones from Unicode's private area.
_INDEX = re.compile(r"(?<=[\w)\]])\[[^\s\[\]*^]*\]")
_HIDE = str.maketrans("[]+-:", "\ue000\ue001\ue002\ue003\ue004")
_SHOW = {hidden: shown for shown, hidden in _HIDE.items()}
_ODD_SPACE = re.compile(r"[^\S\n ]")
_DASH = re.compile("[\u2212\u2013]")


def read_lp_file(path: FilePath) -> LinearModel:
    """Read a model. Its content tells the format, whatever the file is called."""
    return read_core(path).model


def read_core(path: FilePath) -> MpsFile:
    text = read_text(path)
    if _is_lp(path, text):
        return MpsFile(_read_lp(path, text), {}, {}, ordered=False)
    return read_mps(path, text)


def _is_lp(path: FilePath, text: str) -> bool:
    start = re.search(r"^[^\S\n]*([^\s*]\S*)", text, re.MULTILINE)
    word = start[1] if start else ""
    if word.upper() in ("NAME", *SECTIONS):
        return False
    return (
        bool(re.match(rf"\\|/[*/]|{_DIRECTION}\b", word, _FLAGS)) or ".lp" in str(path)[-7:].lower()
    )


def _read_lp(path: FilePath, text: str) -> LinearModel:
    from momentlp.solvers.highs_reader import Unreadable, parse_lp

    text = _DASH.sub("-", _ODD_SPACE.sub(" ", _COMMENT.sub(" ", text)))
    text = _EMPTY_SECTION.sub("", _INDEX.sub(lambda index: index[0].translate(_HIDE), text))
    source = _Source(path, text)
    objective = _OBJECTIVE.match(text)
    if not text.strip():
        raise source.error("", "the file is empty")
    if not objective:
        raise source.error(
            r"\S", "expected Minimize or Maximize, which starts a model in the CPLEX LP format"
        )
    for feature, pattern in _REFUSED.items():
        if re.search(pattern, text, _FLAGS):
            raise source.error(pattern, not_linear(feature))
    try:
        lp = parse_lp(text + "\n")
    except Unreadable as error:
        cause = error.cause.translate(_SHOW)
        if error.line and re.search("[<>][^<>]+[<>]", source.line(error.line)):
            cause += ". A row takes one comparison, so write a range as two rows"
        raise InputError(located(path, error.line, cause)) from None
    _check_names(source, lp)
    return _model(source, lp, objective[1] or "")


class _Source:
    """Finds the line for a message about what HiGHS has read."""

    def __init__(self, path: FilePath, text: str) -> None:
        self.path, self.text = path, text

    def line(self, number: int) -> str:
        return "".join(self.text.split("\n", number)[number - 1 : number])

    def message(self, pattern: str, cause: str, *, last: bool = False) -> str:
        places = [found.start() for found in re.finditer(pattern, self.text, _FLAGS)] or [0]
        line = self.text.count("\n", 0, places[-1 if last else 0]) + 1
        return located(self.path, line, cause)

    def error(self, pattern: str, cause: str, *, last: bool = False) -> InputError:
        return InputError(self.message(pattern, cause, last=last))


def _word(name: str) -> str:
    return rf"(?<![^\W\d])(?-i:{re.escape(name)})(?!\w)"


def _shown(name: str) -> str:
    return quoted(name.translate(_SHOW))


def _check_names(source: _Source, lp: "LpFile") -> None:
    """Almost any text is a name in this format, so a slip of the hand makes a new variable."""
    columns = set(lp.column_names)
    if not columns:
        raise source.error(r"\S", "the model has no variables")
    for name in lp.column_names:
        if name[0] == ",":
            cause = "a number has a comma; write it with a decimal point and no commas"
            raise source.error(re.escape(name), cause)
        if re.fullmatch(r".*/[\d.]+", name) and name.rpartition("/")[0] in {"", *columns}:
            cause = f"the LP format has no division, as in {_shown(name)}; write a coefficient"
            raise source.error(re.escape(name), cause)
        if name[0] in "/;" or (name[-1] in ",;" and name[:-1] in columns):
            raise source.error(re.escape(name), f"{_shown(name)} has a stray mark; remove it")
    for row, uses in Counter(filter(None, lp.row_names)).most_common(1):
        if uses > 1:
            cause = f"the row {_shown(row)} is defined twice; rename one"
            raise source.error(_word(row) + " *:", cause, last=True)
    unused = (np.diff(lp.program.matrix.indptr) == 0) & (lp.program.cost == 0)
    if unused.any():
        ending = re.search(r"^ *(?:bounds?|gen\w*|bin\w*|integers?) *$", source.text, _FLAGS)
        used = (
            set(re.findall(r"[^\s\d.+<>=:*-][^\s+<>=:*-]*", source.text[: ending.start()]))
            if ending
            else columns
        )
        for name in (lp.column_names[at] for at in np.flatnonzero(unused)):
            if name not in used:
                hint = suggestion(name, columns - {name}).translate(_SHOW)
                cause = f"{_shown(name)} is in no row and not in the objective.{hint}"
                return warn(source.message(_word(name), cause))


def _model(source: _Source, lp: "LpFile", objective_name: str) -> LinearModel:
    program = lp.program
    lower, upper = _with_infinities(program.lower), _with_infinities(program.upper)
    bad = first((lower > upper) | (lower == np.inf) | (upper == -np.inf))
    if bad is not None:
        name = lp.column_names[bad]
        cause = (
            f"no value of {_shown(name)} lies between its bounds, {lower[bad]:.12g} and "
            f"{upper[bad]:.12g}; correct them"
        )
        raise source.error(_word(name), cause, last=True)
    if not np.all(np.abs([*program.cost, lp.offset]) < INFINITY):
        raise source.error(r"\S", "the objective has a number of 1e20 or more; change its units")
    has_lower, has_upper = np.isfinite(program.row_lower), np.isfinite(program.row_upper)
    sense = np.select(
        [has_lower & has_upper, has_lower, has_upper], [EQUAL, AT_LEAST, AT_MOST], NO_SENSE
    )
    assert program.integer is not None
    return LinearModel(
        column_names=tuple(name.translate(_SHOW) for name in lp.column_names),
        row_names=tuple(
            name.translate(_SHOW) if name else f"row {at}"
            for at, name in enumerate(lp.row_names, 1)
        ),
        cost=program.cost,
        lower=lower,
        upper=upper,
        integer=program.integer,
        matrix=program.matrix,
        sense=sense.astype(np.int8),
        rhs=_with_infinities(np.where(has_lower, program.row_lower, program.row_upper)),
        width=np.full(len(sense), np.inf),
        maximize=lp.maximize,
        offset=lp.offset,
        objective_name=objective_name.translate(_SHOW),
    )


def _with_infinities(bounds: Any) -> Any:
    return np.where(np.abs(bounds) < INFINITY, bounds, np.copysign(np.inf, bounds))
