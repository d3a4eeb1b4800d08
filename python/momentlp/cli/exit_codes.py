"""How a command ends."""

from enum import IntEnum


class Exit(IntEnum):
    SOLVED = 0
    NOT_SOLVED = 1
    BAD_INPUT = 2
    FAULT = 3
    INTERRUPTED = 130
    CLOSED_PIPE = 141


def exit_code(solved: bool) -> Exit:
    return Exit.SOLVED if solved else Exit.NOT_SOLVED
