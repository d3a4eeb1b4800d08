"""Options that several commands share."""

import math
from collections.abc import Callable
from functools import reduce
from typing import Any

import click

from momentlp.model.risk import CVaR, Risk, WorstCase

DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}
FILE = click.Path(readable=False)  # The readers and `check_outputs` give the better messages.


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda inner, outer: outer(inner), reversed(decorators), command)


def _not_nan(context: click.Context, parameter: click.Parameter, value: Any) -> Any:
    if value is not None and math.isnan(value):
        raise click.BadParameter("it is not a number.")
    return value


def _number(text: str) -> float:
    """It may be a percentage. NaN if it is no number."""
    try:
        return float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return math.nan


def _share(context: click.Context, parameter: click.Parameter, text: str) -> float:
    share = _number(text)
    if not 0 <= share < math.inf:
        raise click.BadParameter(f"{text!r} is no share of the range; pass one such as 0.1 or 10%.")
    return share


def _risk(context: click.Context, parameter: click.Parameter, text: str) -> Risk | None:
    kind, *shares = text.strip().lower().split(":")
    if kind in ("mean", "worst") and not shares:
        return WorstCase() if kind == "worst" else None
    if kind != "cvar" or len(shares) not in (1, 2) or any(map(math.isnan, map(_number, shares))):
        raise click.BadParameter(
            f"{text!r} is no risk; pass one such as cvar:0.95, cvar:0.95:0.5 for half CVaR and "
            "half the mean, or worst."
        )
    return CVaR(*map(_number, shares))


table = _together(
    click.option(
        "--decimal",
        type=click.Choice(list(DECIMAL_MARKS)),
        metavar="[point|comma]",
        help="The table's decimal mark, if it does not tell.",
    ),
    click.option("--encoding", metavar="NAME", help="The table's encoding, such as cp1252."),
    click.option("--sheet", metavar="NAME", help="The workbook's sheet that holds the table."),
    click.option("--totals/--no-totals", default=None, help="Whether the last row holds totals."),
    click.option("--across", is_flag=True, help="The table's observations run across."),
    click.option(
        "--long", nargs=2, metavar="NAMES VALUES", help="A long table's two main columns."
    ),
)
history = _together(
    click.argument("model", type=FILE),
    click.option("--history", type=FILE, help="A table of what happened: CSV, xlsx or Parquet."),
    click.option("--weights", metavar="COLUMN", help="The history's weights, such as counts."),
    click.option("--no-weights", is_flag=True, help="Ignore a column headed probability."),
    click.option(
        "--first-stage",
        multiple=True,
        metavar="NAMES",
        help="The variables to decide now: names or globs, separated by commas.",
    ),
    click.option(
        "--widen",
        default="0",
        callback=_share,
        metavar="SHARE",
        help="Move each bound of the support out by this share of its range: 0.1 or 10%.",
    ),
)
model = _together(
    history,
    click.option("--moments", type=FILE, help="In place of a history: bounds and moments."),
    click.option("--time", type=FILE, help="The SMPS time file, if it is not beside the core."),
    click.option("--stoch", type=FILE, help="The SMPS stoch file, if there is not just one."),
)
periods = click.option(
    "--periods",
    type=FILE,
    help="A table of periods, by name or glob: no variable sees a later uncertain number.",
)
rule = click.option(
    "--rule",
    type=click.Choice(["linear", "piecewise", "exact", "auto"], case_sensitive=False),
    help="The robust model's rule; auto takes the simplest within 1%.  [default: linear]",
)
risk = click.option(
    "--risk",
    default="mean",
    callback=_risk,
    metavar="RISK",
    help="In place of the mean: cvar:LEVEL, such as cvar:0.95; cvar:LEVEL:WEIGHT; or worst.",
)
ambiguity = _together(
    click.option("--covariance", is_flag=True, help="Use the history's covariance matrix too."),
    click.option("--support", is_flag=True, help="Use only the ranges: plan for the worst case."),
    click.option(
        "--budget", type=float, metavar="N", help="The same, with at most N at their bounds."
    ),
    click.option(
        "--radius",
        type=float,
        metavar="STDS",
        help="Let the history's rows move this many standard deviations: a Wasserstein ball.",
    ),
    click.option(
        "--order",
        type=click.Choice(["1", "inf"], case_sensitive=False),
        help="At 1 the rows move that far on average, and at inf every number does.  [default: 1]",
    ),
)
classical = click.option(
    "--classical", is_flag=True, help="Optimise the mean over the scenarios, not the worst case."
)
sampling = _together(
    click.option(
        "--samples",
        type=click.IntRange(min=1),
        metavar="N",
        help="Solve the classical model on samples of N scenarios.",
    ),
    click.option(
        "--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The samples' seed."
    ),
)
limits = _together(
    click.option(
        "--time-limit",
        type=click.FloatRange(min=0, min_open=True),
        callback=_not_nan,
        metavar="SECONDS",
        help="Stop then, with the best answer so far.",
    ),
    click.option(
        "--threads", type=click.IntRange(min=1), metavar="N", help="By default, every core."
    ),
)
as_json = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
plot = click.option("--plot", type=FILE, help="Draw the result: a .png, .svg or .pdf file.")
plan_out = click.option("--out", type=FILE, help="Save the plan, for `momentlp apply`.")
table_out = click.option("--out", type=FILE, help="Write the table: a .csv, .tsv or .xlsx file.")
