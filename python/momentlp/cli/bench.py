"""`momentlp bench`: our side of the timing study, on this machine."""

import json

import click

_COLUMN = 20


@click.command()
@click.option("--quick", is_flag=True, help="Only the two smallest sizes.")
@click.option("--largest", type=click.IntRange(min=2), metavar="M", help="Stop at this size.")
@click.option(
    "--cap",
    type=click.FloatRange(0, min_open=True),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="Drop a route once a solve takes longer.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON list in place of the table.")
def bench(quick: bool, largest: int | None, cap: float, as_json: bool) -> bool:
    """Time every route against the number of uncertain quantities.

    Solves the steel family with 2 to 100,000 procedures, each case in a new process, and prints
    its time and peak memory. The first two routes solve the classical model, and the last two the
    robust one. It takes some minutes.
    """
    from momentlp import study

    if not cap < float("inf"):
        raise click.BadParameter("pass a finite number of seconds.", param_hint="--cap")
    sizes = [m for m in (study.QUICK_SIZES if quick else study.SIZES) if m <= (largest or m)]
    routes = study.CLASSICAL_ROUTES | study.ROBUST_ROUTES
    records: list[dict[str, object]] = []
    faults: list[str] = []
    if not as_json:
        _print_row("m", list(routes))
    for m, timings in study.run_study(routes, sizes, cap):
        faults += study.faults(m, timings)
        records += [
            {
                "m": m,
                "route": name,
                "seconds": None if timing.failure else timing.seconds,
                "capped": timing.capped,
                "peak_bytes": timing.peak_bytes,
                "objective": timing.answer,
                "failure": timing.failure,
            }
            for name, timing in timings.items()
        ]
        if not as_json:
            _print_row(f"{m:,}", [study.summary(timings.get(name)) for name in routes])
    if as_json:
        click.echo(json.dumps(records))
    if faults:
        raise click.ClickException("\n".join(faults))
    return True


def _print_row(first: str, cells: list[str]) -> None:
    click.echo((f"{first:>7}  " + " ".join(cell.ljust(_COLUMN) for cell in cells)).rstrip())
