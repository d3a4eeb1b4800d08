"""What the commands print. Names are shown whole, and nothing in them is interpreted."""

import contextlib
import json
import math
from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import is_dataclass
from typing import Any

import click
import numpy as np

_NEVER_WRAP = 10**7


def printable(text: str) -> str:
    """With escape codes, line breaks and other invisible characters spelt out."""
    if text.isprintable():
        return text
    return "".join(symbol if symbol.isprintable() else ascii(symbol)[1:-1] for symbol in text)


def number(value: float, digits: int = 8) -> str:
    """To so many significant digits, with no thousands separators. NaN is a dash."""
    if math.isnan(value):
        return "-"
    if 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def tell(message: str) -> None:
    """A line on standard error. If nobody reads that, the command still runs."""
    with contextlib.suppress(OSError):
        click.echo(printable(message), err=True)


def say(text: str = "") -> None:
    click.echo(printable(text))


def show_facts(facts: Mapping[str, str]) -> None:
    """A label and its value on each line. Those with no value are left out."""
    facts = {label: value for label, value in facts.items() if value}
    width = max(map(len, facts)) + 2
    for label, value in facts.items():
        say(f"{label:{width}}{value}")


def show_table(
    headings: Sequence[str], rows: Iterable[Sequence[str]], labels: Container[int] = (0,)
) -> None:
    """The columns in `labels` are set flush left, and the rest flush right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for at, heading in enumerate(headings):
        table.add_column(Text(printable(heading)), justify="left" if at in labels else "right")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console(width=_NEVER_WRAP)
    with console.capture() as drawn:  # Rich itself would exit on a closed pipe.
        console.print(table)
    click.echo("\n".join(line.rstrip() for line in drawn.get().splitlines()))


def show_json(record: Mapping[str, Any]) -> None:
    click.echo(json.dumps(_plain(record), indent=2, allow_nan=False))


def _plain(value: Any) -> Any:
    """A dataclass becomes an object. Strict JSON has no NaN or infinity, so they become null."""
    if is_dataclass(value):
        value = vars(value)
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
