"""The lines of MPS and SMPS files: sections, fields and numbers."""

import math
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import TypeVar

from momentlp.io.linear_model import INFINITY
from momentlp.io.phrases import LONGEST_QUOTE, located, quoted
from momentlp.io.text import FilePath
from momentlp.model.errors import InputError, suggestion, warn

T = TypeVar("T")

_FIXED_FIELDS = [slice(*ends) for ends in ((1, 3), (4, 12), (14, 22), (24, 38), (39, 47), (49, 72))]
_FIXED_GAPS = (0, 3, 12, 13, 22, 23, 38, 47, 48)
# A name can start with $, so $cost is a comment only if the file cannot be read otherwise.
_SPACED_COMMENT = re.compile(r"\s\$(\s.*|$)")
_ANY_COMMENT = re.compile(r"(?<!^...)\s\$.*|\s\$(\s.*|$)")
_MOST_SUGGESTED = 20_000
_CHUNK = 2**20


class Cards:
    """One pass over a file. Its errors and warnings point at the line that is being read."""

    def __init__(self, path: FilePath, text: str, *, fixed: bool = False) -> None:
        self.path, self.text, self.fixed = path, text, fixed
        self.line, self._text_of_line = 1, ""
        self.warnings: list[str] = []

    def read(
        self, titles: Collection[str], sections: Collection[str]
    ) -> Iterator[tuple[str, list[str]]]:
        """(section, its other words) for a header, and ("", fields) for data, up to ENDATA."""
        keywords = {*sections, "ENDATA"}
        section = ""
        lines = enumerate(lines_of(self.text), 1)
        for number, line in lines:
            if "$" in line:
                line = (_ANY_COMMENT if self.fixed else _SPACED_COMMENT).sub("", line)
            fields = line.split()
            if not fields or line[0] == "*" or fields[0] == "*":
                continue
            word = fields[0].upper()
            # PuLP puts OBJSENSE before the title.
            is_title = word in titles and (not self._text_of_line or section.startswith("OBJSENS"))
            self.line, self._text_of_line = number, line
            if is_title:
                continue
            if word not in keywords or not _is_header(word, line, fields):
                yield "", _fixed_fields(line) or fields if self.fixed else fields
            elif word == "ENDATA":
                return self._require_end(lines, keywords)
            else:
                yield (section := word), fields[1:]
        raise self.error(
            "the file ends here with no ENDATA line, so it may be cut short. Add one if it is whole"
            if self._text_of_line
            else "the file is empty"
        )

    def _require_end(self, lines: Iterator[tuple[int, str]], keywords: Collection[str]) -> None:
        for number, line in lines:
            fields = line.upper().split()
            if fields and fields[0] in keywords and fields[0] != "ENDATA":
                raise self.error(f"{fields[0]} comes after ENDATA; move ENDATA to the end", number)

    def name_is_blank(self) -> bool:
        """Whether the line skips the name's fixed columns, which repeats the name before."""
        return self._text_of_line[: _FIXED_FIELDS[1].stop].isspace()

    def error(self, cause: str, line: int | None = None) -> InputError:
        return InputError(located(self.path, line or self.line, cause))

    def warn(self, cause: str, line: int | None = None) -> None:
        self.warnings.append(located(self.path, line or self.line, cause))

    def unexpected(self, fields: list[str], wanted: str) -> InputError:
        return self.error(f"expected {wanted}, but found {quoted(' '.join(fields))}")

    def unknown(self, kind: str, name: str, known: Collection[str]) -> InputError:
        small = len(known) <= _MOST_SUGGESTED and len(name) <= LONGEST_QUOTE
        return self.error(
            f"there is no {kind} {quoted(name)}.{suggestion(name, known) if small else ''}"
        )

    def find(self, kind: str, name: str, known: Mapping[str, int]) -> int:
        try:
            return known[name]
        except KeyError:
            raise self.unknown(kind, name, known) from None

    def number(self, field: str, *, infinite: bool = False) -> float:
        value = as_number(field)
        if -INFINITY < value < INFINITY:
            return value
        if math.isnan(value):
            hint = "; write it with a decimal point and no commas" if "," in field else ""
            raise self.error(f"expected a number, but found {quoted(field)}{hint}")
        if not infinite:
            raise self.error(f"{quoted(field)} counts as infinite; give a number below 1e20")
        return math.copysign(math.inf, value)


def read_cards(path: FilePath, text: str, parse: Callable[[Cards], T]) -> T:
    """Parse the file as free MPS. If that fails, parse it as fixed: names can then hold spaces."""
    cards = Cards(path, text)
    try:
        result = parse(cards)
    except InputError as error:
        reached, cards = cards.line, Cards(path, text, fixed=True)
        try:
            result = parse(cards)
        except InputError as other:
            raise (other if cards.line > reached else error) from None
    for message in cards.warnings:
        warn(message)
    return result


def as_number(field: str) -> float:
    """NaN for anything but a number, in C's spelling or Fortran's."""
    if "_" in field:
        return math.nan
    try:
        return float(field)
    except ValueError:
        return as_number(field.upper().replace("D", "E")) if "D" in field.upper() else math.nan


def lines_of(text: str) -> Iterator[str]:
    """Split in chunks, since a list of all the lines takes many times the file's size."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK)
        end = len(text) if end < 0 else end
        yield from text[start:end].split("\n")
        start = end + 1


def _is_header(word: str, line: str, fields: list[str]) -> bool:
    """Headers can be indented, and data can start with a keyword, as in `RHS ROW1 5`."""
    if word == "PERIODS" or (word == "RHS" and line[0] in "Rr"):
        return len(fields) <= 2
    return all(math.isnan(as_number(field)) for field in fields[1:]) and (
        len(fields) <= 2 or word in ("INDEP", "BLOCKS", "SCENARIOS")
    )


def _fixed_fields(line: str) -> list[str] | None:
    if "\t" in line or any(line[gap : gap + 1].strip() for gap in _FIXED_GAPS):
        return None
    fields = [line[place].strip() for place in _FIXED_FIELDS]
    if " " in fields[3] or " " in fields[5]:
        return None
    return [field for field in fields if field]
