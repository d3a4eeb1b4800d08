"""What the commands print. Names are shown whole, and nothing in them is interpreted."""

import contextlib
import json
import math
import sys
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import click
import numpy as np

from momentlp.model.estimates import Estimate

_NEVER_WRAP = 10**7


def printable(text: str) -> str:
    """With escape codes, line breaks and other invisible characters spelt out."""
    if text.isprintable():
        return text
    return "".join(symbol if symbol.isprintable() else ascii(symbol)[1:-1] for symbol in text)


def number(value: float | None, digits: int = 10) -> str:
    """To so many significant digits, with no thousands separators. No value is a dash."""
    if value is None or math.isnan(value):
        return "-"
    if 10**digits <= abs(value) < 1e15:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def estimate(figure: Estimate | None) -> str:
    if figure is None:
        return "-"
    if not figure.half_width or not math.isfinite(figure.value):
        return number(figure.value)
    return f"{number(figure.value, 8)} ± {number(figure.half_width, 3)}"


def tell(message: str) -> None:
    """A line on standard error. If nobody reads that, the command still runs."""
    with contextlib.suppress(OSError):
        click.echo(printable(message), err=True)


def say(text: str = "") -> None:
    click.echo(printable(text))


def show_facts(facts: Mapping[str, str]) -> None:
    """A label and its value on each line."""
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


def on_terminal() -> bool:
    return sys.stdout is not None and sys.stdout.isatty()


def _plain(value: Any) -> Any:
    """Strict JSON has no NaN or infinity, so they become null."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float):
        return value + 0.0 if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value
