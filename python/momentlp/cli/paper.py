"""`momentlp paper`: the paper's three examples, solved beside the figures that it prints."""

import warnings
from typing import Any

import click

from momentlp import examples
from momentlp.cli import options
from momentlp.cli.display import say, show_json, show_table
from momentlp.model.errors import InputWarning
from momentlp.model.status import Status
from momentlp.solving import solve

# The profit and the steel bought, in 1,000 lb, in section 3 of Ang, Meng and Sun, European Journal
# of Operational Research 233 (2014).
_PUBLISHED = {
    (1, "printed"): (929.88, 30.5),
    (1, "classical"): (961.89, 31.5),
    (2, "printed"): (900.618, 29.75),
    (3, "printed"): (727.537, 21.9032),
}
_EXAMPLES = {1: examples.example_1, 2: examples.example_2, 3: examples.example_3}
_MODELS = {
    "printed": "(2.22) as printed",
    "safe": "(2.22) safe",
    "no_dummy": "(2.22) safe, no dummy",
    "classical": "classical",
}
_NOTES = """\
The paper adds a dummy variable in [-1, 1] to the steel row. As printed, (2.22) protects
only z >= 0, so its rule can fail where the dummy is negative: that is "unsafe". The safe
form protects the whole support. With no dummy, no steel is spent on a risk that is not there.
The paper's Example 2 draws its capacities at random; ours are evenly spaced."""


@click.command()
@options.as_json
def paper(as_json: bool) -> bool:
    """Solve the paper's Examples 1 to 3, beside its own figures.

    The robust model goes through (2.22), on ECOS if it is installed and on Clarabel if not. The
    classical one uses every scenario.
    """
    records = [_solve(example, model) for example in _EXAMPLES for model in _MODELS]
    if as_json:
        show_json({"results": records})
    else:
        headings = ["example", "model", "paper's profit", "ours", "paper's steel", "ours", "status"]
        show_table(headings, map(_row, records), labels=(0, 1, 6))
        for line in ("", *_NOTES.splitlines()):
            say(line)
    return all(record["status"] in (Status.OPTIMAL, Status.UNSAFE) for record in records)


def _solve(example: int, model: str) -> dict[str, Any]:
    problem, moments, distribution = _EXAMPLES[example](dummy=model in ("printed", "safe"))  # type: ignore[operator]
    known, method = (distribution, "auto") if model == "classical" else (moments, "socp")
    # The notes give the printed form's caveat.
    with warnings.catch_warnings(action="ignore", category=InputWarning):
        solution = solve(problem, known, method=method, printed=model == "printed")
    profit, steel = _PUBLISHED.get((example, model), (None, None))
    return {
        "example": example,
        "model": model,
        "status": solution.status,
        "method": solution.method,
        "profit": -solution.objective,
        "steel": solution.decisions.get("steel", float("nan")),
        "paper_profit": profit,
        "paper_steel": steel,
    }


def _row(record: dict[str, Any]) -> list[str]:
    profits, steels = (
        (str(record[f"paper_{key}"] or ""), f"{record[key]:.4f}") for key in ("profit", "steel")
    )
    return [str(record["example"]), _MODELS[record["model"]], *profits, *steels, record["status"]]
