"""The one exception and the one warning that momentlp raises about its input, and their text."""

import difflib
import sys
import warnings
from collections.abc import Iterable
from types import FrameType


class Message(str):
    """Text in Python's terms, which carries its wording for the command line in `cli`.

    Join parts with +, as in `"Use " + option("rule", "exact") + "."`. An f-string keeps only the
    Python wording. `str(error)` gives back the Message that the error was raised with.
    """

    cli: str

    def __new__(cls, python: str, cli: str = "") -> "Message":
        message = super().__new__(cls, python)
        message.cli = cli
        return message

    def __add__(self, other: str) -> "Message":
        return Message(str.__add__(self, other), self.cli + for_cli(other))

    def __radd__(self, other: str) -> "Message":
        return Message(str.__add__(other, self), other + self.cli)

    def __str__(self) -> str:
        return self


def option(name: str, value: object = None) -> Message:
    """rule='linear' or --rule linear. With no value, `sheet` or --sheet; with `...`, sheet=."""
    flag = name.replace("_", "-")
    if value is None or value is ...:
        return Message(name if value is None else f"{name}=", f"--{flag}")
    if isinstance(value, bool):
        return Message(f"{name}={value}", f"--{flag}" if value else f"--no-{flag}")
    return Message(f"{name}={value!r}", f"--{flag} {value}")


def for_cli(text: str) -> str:
    return text.cli if isinstance(text, Message) else text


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
        hint = suggestion(str(value), choices)
        raise InputError(argument + f" is {value!r}; use {listed}.{hint}")
