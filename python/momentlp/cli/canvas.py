"""A matplotlib figure that shows names as they are spelt, and is written whole or not at all."""

import contextlib
import importlib.util
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from momentlp.model.errors import InputError, warn
from momentlp.runtime.atomic import atomic_write

FORMATS = ("png", "svg", "pdf")
DASHES = ("-", "--", "-.", ":")

_LONGEST_NAME = 32
_LEGEND_LETTERS = 48
_STYLE = {
    "text.parse_math": False,
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.formatter.useoffset": False,
    "svg.fonttype": "none",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.25,
    "legend.fontsize": 8,
}


def require_plottable(path: str | Path) -> str:
    """The file's format. Call it before a long solve, to refuse at once what could not be drawn."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise InputError(f"Cannot draw to {path}; end its name in .png, .svg or .pdf.")
    if importlib.util.find_spec("matplotlib") is None:
        raise InputError(
            "Plots need matplotlib. Install momentlp with its extra 'plot', or run "
            "`pip install matplotlib`."
        )
    return kind


@contextlib.contextmanager
def canvas(path: str | Path) -> Iterator[Any]:
    kind = require_plottable(path)
    import matplotlib
    from matplotlib.figure import Figure

    with matplotlib.rc_context(_STYLE), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        figure = Figure(layout="constrained")
        yield figure
        with atomic_write(path, "wb") as stream:
            figure.savefig(stream, format=kind, dpi=130)
    if kind != "svg" and any("missing from" in str(warning.message) for warning in caught):
        warn("The plot's font lacks letters of some names; draw to an .svg file to keep them.")


def label(name: str) -> str:
    """A name on one line. A long one keeps both ends, since indices come last."""
    name = "".join(letter if letter.isprintable() else " " for letter in name)
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"


def add_legend(axes: Any, lines: Sequence[Any], names: Sequence[str]) -> None:
    """Under the axes, where it hides no line."""
    columns = max(1, min(3, _LEGEND_LETTERS // (max(map(len, names)) + 7)))
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.22), "columnspacing": 1}
    # Given the names directly, matplotlib would drop those that start with an underscore.
    legend = axes.legend(lines, ["name"] * len(lines), ncols=columns, frameon=False, **place)
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set_text(name)
