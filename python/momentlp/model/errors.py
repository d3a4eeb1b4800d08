"""The one exception and the one warning that momentlp raises about its input."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class InputError(ValueError):
    """Input that we cannot use. The message names the entry, the cause and the cure."""


class InputWarning(UserWarning):
    """Input that we used, but that may not be what was meant."""


def warn(message: str) -> None:
    """Issue an InputWarning that points at the user's own line."""
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "momentlp":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, InputWarning, stacklevel=level)


def suggestion(name: str, known: Iterable[str]) -> str:
    """' Did you mean ...?' for the closest known name, or nothing."""
    by_folded = {option.casefold(): option for option in known}
    close = difflib.get_close_matches(name.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def require_choice(argument: str, value: object, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        listed = "one of " * (len(choices) > 1) + ", ".join(map(repr, choices))
        raise InputError(f"{argument} is {value!r}; use {listed}.{suggestion(str(value), choices)}")
