"""A deterministic model in the LP or MPS format."""

import re
from typing import TYPE_CHECKING, Any

import numpy as np

from momentlp.io import lp_typos
from momentlp.io.linear_model import INFINITY, NO_SENSE, LinearModel, certain_terms, crossed_bounds
from momentlp.io.lp_typos import FLAGS, HEADING, HIDE, INDEX, SHOW, Source, as_word, shown
from momentlp.io.modelling_tools import without_constants
from momentlp.io.mps import SECTIONS, MpsFile, not_linear, read_mps
from momentlp.io.phrases import located
from momentlp.io.text import FilePath, read_text
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
from momentlp.model.errors import InputError, warn

if TYPE_CHECKING:
    from momentlp.solvers.highs_reader import LpFile

_DIRECTION = r"(?:max|min)(?:imi[sz]e|imum)?"
_OBJECTIVE = re.compile(rf"\s*{_DIRECTION}\b(?!\s*:)\s*(?:([^\s:+-]+) *:)?", FLAGS)
_COMMENT = re.compile(r"\\\*.*?\*\\|\\.*")
_EMPTY_SECTION = re.compile(r"^ *(?:sos|semis?|semi-continuous) *$(?=\s*^ *(?:sos|end) *$)", FLAGS)
_REFUSED = {
    "quadratic terms": r"\[",
    "special ordered sets (SOS)": r"^ *sos *$|\bS[12] *::",
    "semi-continuous variables": r"^ *(?:semis?|semi-continuous) *$(?!\s*^ *(?:gen|bin|bound))",
    "indicator constraints": r"->",
    "lazy constraints or user cuts": r"^ *(?:lazy constraints|user cuts)",
    "general constraints": r"^ *general constraints",
    "several objectives": r"multi-objectives",
}
_ODD_SPACE = re.compile(r"[^\S\n ]")
_TYPESET = {"\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u2264": "<=", "\u2265": ">="}
_HEADING_COLON = re.compile(rf"(\A\s*{_DIRECTION}|^ *(?:subject to|such that|s\.t\.)) *: *$", FLAGS)
_BINARIES = re.compile(
    r"^ *bin(?:ary|aries)? *$(.*?)(?=^ *(?:gen(?:erals?)?|integers?|bounds?|end)\b)",
    FLAGS | re.DOTALL,
)
# HiGHS takes a variable such as `gen` for a heading if it starts a line, so it is moved up one.
_BOUND_LIKE_HEADING = re.compile(rf"(\n\s{{0,99}}+)({HEADING})(?= *[<>=]| +free *$)", FLAGS)
# JuMP writes a range on one line, as `name: 1 <= x + y <= 5`. HiGHS is given only the upper end.
_RANGE = re.compile(
    r"^ *(?!bounds? *:)([^\s:]+) *: *([-+]?(?:\d+\.?\d*(?:e[-+]?\d+)?|inf)) *<=(?=[^<>=:\n]*<=)",
    FLAGS,
)
# Typos for which HiGHS gives no cure, or the wrong one. The first that fits the line is used.
_CURES = {
    r"[<>][^<>]+[<>]": "Write a range as two rows, or as in name: 1 <= x + y <= 5",
    r"; *$": "The LP format has no semicolons; remove it",
    r"(^| )(#|//)": "A comment starts with a backslash",
    r"\d,\d+ *$|= *\d+ \d{3}": "Write a number with a decimal point, and no commas or spaces",
    r"^ *\w+([ -]+\w+)+ *:": "A row's name cannot hold a space or a hyphen; use underscores",
    r"[<>=] *[^\W\d]": "Put the variables on the left, and one number on the right",
}


def read_lp_file(path: FilePath) -> LinearModel:
    """Read a model. Its content tells the format, whatever the file is called."""
    return without_constants(read_core(path).model)


def read_core(path: FilePath) -> MpsFile:
    text = read_text(path)
    word = start[1] if (start := re.search(r"^[^\S\n]*([^\s*]\S*)", text, re.MULTILINE)) else ""
    like_lp = re.match(rf"\\|/[*/]|{_DIRECTION}\b", word, FLAGS) or ".lp" in str(path)[-7:].lower()
    if like_lp and word.upper() not in ("NAME", *SECTIONS):
        return MpsFile(_read_lp(path, text), {}, {}, ordered=False)
    return read_mps(path, text)


def _read_lp(path: FilePath, text: str) -> LinearModel:
    from momentlp.solvers.highs_reader import Unreadable, parse_lp

    text = _HEADING_COLON.sub(r"\1", _ODD_SPACE.sub(" ", _COMMENT.sub(" ", text)))
    for symbol, plain in _TYPESET.items():
        text = text.replace(symbol, plain)
    source = Source(path, INDEX.sub(lambda index: index[0].translate(HIDE), text))
    text = _EMPTY_SECTION.sub("", source.text)
    objective = _OBJECTIVE.match(text)
    if not text.strip():
        raise source.error("", "the file is empty")
    if not objective:
        raise source.error(
            r"\S", "expected Minimize or Maximize, which starts a model in the CPLEX LP format"
        )
    for feature, pattern in _REFUSED.items():
        if re.search(pattern, text, FLAGS):
            raise source.error(pattern, not_linear(feature))
    try:
        lp = parse_lp(_BOUND_LIKE_HEADING.sub(r" \2\1", _RANGE.sub(r"\1:", text)) + "\n")
    except Unreadable as error:
        cause = error.cause.translate(SHOW)
        line = "".join(source.text.split("\n", error.line)[error.line - 1 : error.line])
        if cure := next((_CURES[typo] for typo in _CURES if re.search(typo, line)), None):
            cause = f"{cause.partition('; ')[0]}. {cure}"
        raise InputError(located(path, error.line, cause)) from None
    lp_typos.refuse_typos(source, lp)
    lp_typos.warn_of_decorated_names(source, lp)
    lp_typos.warn_of_misspelt_names(source, lp)
    return _model(source, lp, objective[1] or "")


def _model(source: Source, lp: "LpFile", objective_name: str) -> LinearModel:
    program = lp.program
    lower, upper = _with_infinities(program.lower), _with_infinities(program.upper)
    _confine_binaries(source, lp, lower, upper)
    ranges = {name: float(end) for name, end in _RANGE.findall(source.text)}
    ends = [ranges.get(name or "", -np.inf) for name in lp.row_names]
    row_lower, row_upper = np.maximum(program.row_lower, ends), program.row_upper
    columns = [name.translate(SHOW) for name in lp.column_names]
    rows = [(name or f"row {at}").translate(SHOW) for at, name in enumerate(lp.row_names, 1)]
    if crossed := crossed_bounds(columns + rows, np.r_[lower, row_lower], np.r_[upper, row_upper]):
        name = [*lp.column_names, *lp.row_names][crossed[0]]
        raise source.error(as_word(name or "end"), crossed[1], last=True)
    if not np.all(np.abs([*program.cost, lp.offset]) < INFINITY):
        raise source.error(r"\S", "the objective has a number of 1e20 or more; change its units")
    sense = np.select(
        [row_lower == row_upper, row_upper < INFINITY, row_lower > -np.inf, row_upper < np.inf],
        [EQUAL, AT_MOST, AT_LEAST, AT_MOST],
        NO_SENSE,
    )
    rhs = _with_infinities(np.where(sense == AT_LEAST, row_lower, row_upper))
    assert program.integer is not None
    return LinearModel(
        column_names=tuple(columns),
        row_names=tuple(rows),
        terms=certain_terms(program.matrix.to_scipy(), rhs, program.cost, lp.offset),
        lower=lower,
        upper=upper,
        integer=program.integer,
        sense=sense.astype(np.int8),
        width=_with_infinities(np.where(sense == EQUAL, np.inf, row_upper - row_lower)),
        maximize=lp.maximize,
        objective_name=objective_name.translate(SHOW),
    )


def _confine_binaries(source: Source, lp: "LpFile", lower: Floats, upper: Floats) -> None:
    """HiGHS lets a wider bound make a binary variable a general integer."""
    declared = {name for section in _BINARIES.findall(source.text) for name in section.split()}
    binary = np.array([name in declared for name in lp.column_names])
    if len(wide := np.flatnonzero(binary & ((lower < 0) | (upper > 1)))):
        lower[wide], upper[wide] = lower[wide].clip(min=0), upper[wide].clip(max=1)
        name = lp.column_names[wide[0]]
        cause = (
            f"{shown(name)} is binary, so its wider bounds are cut to 0 and 1. To keep them, list "
            "it under General"
        )
        warn(source.message(as_word(name), cause, last=True))


def _with_infinities(bounds: Any) -> Any:
    return np.where(np.abs(bounds) < INFINITY, bounds, np.copysign(np.inf, bounds))
