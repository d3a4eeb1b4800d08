"""Almost any text is a name in the LP format, so a typo makes a new variable."""

import re
from collections import Counter
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from momentlp.io.phrases import located, quoted
from momentlp.io.text import FilePath
from momentlp.model.errors import InputError, suggestion, warn

if TYPE_CHECKING:
    from momentlp.solvers.highs_reader import LpFile

FLAGS = re.IGNORECASE | re.MULTILINE
# Gurobi writes names such as x[1,2], and linopy x(2025-01-31)#7, in which HiGHS would see
# operators. They pass through it with those swapped for characters from Unicode's private area.
INDEX = re.compile(r"\[(?<=[\w)\]]\[)[^\s\[\]*^]*\]|\([^\s#]*\)(?=#\d)")
HIDE = {ord(sign): 0xE000 + at for at, sign in enumerate("[]+-:<>=*^")}
SHOW = {hidden: plain for plain, hidden in HIDE.items()}
# What is left of a coefficient such as $5 or 1'000, and signs that only a word processor writes.
_DECORATION = re.compile(r"^(?:[^\w\s]|_\d{3})[\W\d_]*|[^\w\x00-\x7f][\d.]*|[²³]")
_INTEGER_HEADING = r"gen|generals?|bin|binary|binaries|integers?"
HEADING = rf"{_INTEGER_HEADING}|bounds?|st|sos|semis?|max|min|end"
_INTEGERS = re.compile(rf"^ *(?:{_INTEGER_HEADING})(?=(?! +free\b)(?: [^<>=:+\n-]*)?$)", FLAGS)


class Source(NamedTuple):
    """The text that HiGHS was given. Its messages point at the line of a pattern."""

    path: FilePath
    text: str

    def message(self, pattern: str, cause: str, *, last: bool = False) -> str:
        places = [found.start() for found in re.finditer(pattern, self.text, FLAGS)] or [0]
        return located(self.path, self.text.count("\n", 0, places[-1 if last else 0]) + 1, cause)

    def error(self, pattern: str, cause: str, *, last: bool = False) -> InputError:
        return InputError(self.message(pattern, cause, last=last))


def as_word(name: str) -> str:
    return rf"(?<![^\W\d])(?-i:{re.escape(name)})(?!\w)"


def shown(name: str) -> str:
    return quoted(name.translate(SHOW))


def refuse_typos(source: Source, lp: "LpFile") -> None:
    if not (columns := set(lp.column_names)):
        raise source.error(r"\S", "the model has no variables")
    for name in lp.column_names:
        if cause := _typo_in(name, columns):
            raise source.error(re.escape(name), cause)
    for name in filter(re.compile(HEADING, FLAGS).fullmatch, lp.column_names):
        heading = _INTEGERS.search(source.text)
        if heading and name in source.text[heading.end() :].split()[:-1]:
            cause = f"the variable {shown(name)} would be read as a heading here; rename it"
            raise source.error(as_word(name), cause, last=True)
    for row, uses in Counter(filter(None, lp.row_names)).most_common(1):
        if uses > 1:
            cause = f"the row {shown(row)} is defined twice; rename one"
            raise source.error(as_word(row) + " *:", cause, last=True)


def _typo_in(name: str, columns: set[str]) -> str | None:
    if name[0] == ",":
        return "a number has a comma; write it with a decimal point and no commas"
    stem, slash, divisor = name.rpartition("/")
    if slash and re.fullmatch(r"[\d.]+", divisor) and (not stem or stem in columns):
        return f"the LP format has no division, as in {shown(name)}; write a coefficient"
    if name[0] == "(" or name.count("(") != name.count(")") or name.count("{") != name.count("}"):
        return (
            f"{shown(name)} would be read as a variable, since the LP format takes brackets "
            "as part of a name. Multiply them out, or rename the variable"
        )
    if name[0] in "/;" or (name[-1] in ",;" and name[:-1] in columns):
        return f"{shown(name)} has a stray mark; remove it"
    return None


def warn_of_decorated_names(source: Source, lp: "LpFile") -> None:
    """A name such as 2·x, $5x or 10% was probably meant as a term."""
    odd = [name for name in lp.column_names if not name.isascii() or not name[0].isalpha()]
    columns = {name.translate(SHOW) for name in lp.column_names} if odd else set()
    for name in odd:
        parts = _DECORATION.split(name.translate(SHOW))
        if len(parts) > 1 and columns.issuperset(filter(None, parts)):
            cause = (
                f"{shown(name)} is read as a variable of its own. If it is a term, write it with "
                "plain digits, + and -"
            )
            return warn(source.message(re.escape(name), cause))


def warn_of_misspelt_names(source: Source, lp: "LpFile") -> None:
    columns = set(lp.column_names)
    uses = np.diff(lp.program.matrix.indptr) + (lp.program.cost != 0)
    spellings = Counter(map(str.casefold, columns))
    for name in (lp.column_names[at] for at in np.flatnonzero(uses == 1)):
        if spellings[name.casefold()] > 1:
            twin = min(other for other in columns - {name} if other.casefold() == name.casefold())
            cause = (
                f"{shown(name)} and {shown(twin)} are two variables, as letter case counts. If "
                "they are one, spell it one way"
            )
            warn(source.message(as_word(name), cause))
            break
    if (unused := uses == 0).any():
        # A variable whose coefficients are all 0 is still in the rows.
        rows = re.split(rf"^ *(?:bounds?|{_INTEGER_HEADING}) *$", source.text, flags=FLAGS)[0]
        used = set(re.findall(r"[^\s\d.+<>=:*-][^\s+<>=:*-]*", rows))
        for name in (lp.column_names[at] for at in np.flatnonzero(unused)):
            if name not in used:
                hint = suggestion(name, columns - {name}).translate(SHOW)
                cause = f"{shown(name)} is in no row and not in the objective.{hint}"
                return warn(source.message(as_word(name), cause))
