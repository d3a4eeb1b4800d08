"""Pieces of the messages that the readers give."""

from collections.abc import Iterable

from momentlp.io.text import FilePath

LONGEST_QUOTE = 60
_MOST_LISTED = 6


def located(path: FilePath, line: int, cause: str) -> str:
    """A message about a line, or about the whole file if `line` is 0."""
    place = f"{path}, line {line}" if line else path
    return f"{place}: {cause}{'' if cause[-1] in '.?' else '.'}"


def quoted(text: str) -> str:
    return repr(text if len(text) <= LONGEST_QUOTE else text[:LONGEST_QUOTE] + "...")


def listed(names: Iterable[str]) -> str:
    """The first few names."""
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED:,} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(map(quoted, names[:_MOST_LISTED])) + more


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
