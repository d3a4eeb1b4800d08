"""The text of an LP file as HiGHS is given it, and the way back to the user's names and lines."""

import re

from momentlp.io.phrases import located, quoted
from momentlp.io.text import FilePath
from momentlp.model.errors import InputError

FLAGS = re.IGNORECASE | re.MULTILINE
# Gurobi writes names such as x[1,2], and linopy x(2025-01-31)#7, in which HiGHS would see
# operators. They pass through it with those swapped for characters from Unicode's private area.
_INDEX = re.compile(r"\[(?<=[\w)\]]\[)[^\s\[\]*^]*\]|\([^\s#]*\)(?=#\d)")
_HIDE = {ord(sign): 0xE000 + at for at, sign in enumerate("[]+-:<>=*^")}
SHOW = {hidden: plain for plain, hidden in _HIDE.items()}


class Source:
    """Finds the line for a message about what HiGHS has read."""

    def __init__(self, path: FilePath, text: str) -> None:
        self.path, self.text = path, text

    def line(self, number: int) -> str:
        return "".join(self.text.split("\n", number)[number - 1 : number])

    def message(self, pattern: str, cause: str, *, last: bool = False) -> str:
        places = [found.start() for found in re.finditer(pattern, self.text, FLAGS)] or [0]
        line = self.text.count("\n", 0, places[-1 if last else 0]) + 1
        return located(self.path, line, cause)

    def error(self, pattern: str, cause: str, *, last: bool = False) -> InputError:
        return InputError(self.message(pattern, cause, last=last))


def as_word(name: str) -> str:
    return rf"(?<![^\W\d])(?-i:{re.escape(name)})(?!\w)"


def shown(name: str) -> str:
    return quoted(name.translate(SHOW))


def with_indices_hidden(text: str) -> str:
    return _INDEX.sub(lambda index: index[0].translate(_HIDE), text)
