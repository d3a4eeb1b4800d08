"""Pieces of the messages that the readers give."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from momentlp.io.text import FilePath
from momentlp.model.errors import InputError

LONGEST_QUOTE = 60
_MOST_LISTED = 6


def located(path: FilePath, line: int, cause: str) -> str:
    """A message about a line, or about the whole file if `line` is 0."""
    place = f"{path}, line {line}" if line else path
    return f"{place}: {cause}{'' if cause[-1] in '.?' else '.'}"


@contextmanager
def errors_of(source: str) -> Iterator[None]:
    """Puts the source's name before each error."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{source}: " + str(error)) from None


def quoted(text: str) -> str:
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def listed(names: Iterable[str]) -> str:
    """The first few names."""
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def distinct(names: Iterable[str], form: str = "{} ({})") -> list[str]:
    """The names, with a number added to any that repeats an earlier one."""
    uses: dict[str, int] = {}
    for name in names:
        free = name
        while free in uses:
            uses[name] += 1
            free = form.format(name, uses[name])
        uses[free] = 1
    return list(uses)
