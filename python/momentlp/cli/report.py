"""A solution, for people and as JSON."""

import math
from dataclasses import asdict
from typing import Any

from momentlp.cli.display import number, say, show_facts, show_table
from momentlp.model.distributions import count_text
from momentlp.model.errors import for_cli
from momentlp.model.moments import Moments
from momentlp.model.reports import Diagnosis, ShadowPrices
from momentlp.model.solution import Solution, Status

_DECISION_DIGITS = 8
_MOST_ROWS_WITH_ZEROS = 200
_MOST_SHOWN_Z = 12
_PRICED = ("mean", "variance", "lower", "upper")


def solution_record(solution: Solution, rule: str) -> dict[str, Any]:
    robust, gap = isinstance(solution.uncertainty, Moments), solution.gap
    return {
        "status": solution.status,
        "objective": solution.objective,
        "x": solution.decisions,
        "sense": "maximize" if solution.problem.maximize else "minimize",
        "model": "robust" if robust else "classical",
        "rule": rule if robust else None,
        "method": solution.method,
        "lower_bound": solution.lower_bound,
        "upper_bound": solution.upper_bound,
        "message": for_cli(solution.message),
        "gap": gap and {"bound": gap.bound, "absolute": gap.absolute, "relative": gap.relative},
        "shadow_prices": solution.duals and asdict(solution.duals),
        "diagnosis": solution.diagnosis and asdict(solution.diagnosis),
        "timings": solution.timings,
    }


def solution_facts(solution: Solution, rule: str) -> dict[str, str]:
    known, gap = solution.uncertainty, solution.gap
    facts = {"status": str(solution.status)}
    if solution.message:
        facts["reason"] = for_cli(solution.message)
    if solution.x is not None:
        facts["objective"] = number(solution.objective)
    bounds = solution.lower_bound, solution.upper_bound
    if solution.status != Status.OPTIMAL and any(map(math.isfinite, bounds)):
        facts["bounds"] = " to ".join(map(number, bounds))
    if gap is not None:
        facts["gap"] = (
            f"{number(gap.absolute, 6)} ({gap.relative:.2%}): no rule does better than "
            f"{number(gap.bound)}"
        )
    sense = "maximise" if solution.problem.maximize else "minimise"
    if isinstance(known, Moments):
        facts["model"] = f"robust, {rule} rule: {sense} the worst expected objective"
    else:
        scenarios = count_text(known.count)
        facts["model"] = f"classical, {scenarios} scenarios: {sense} the expected objective"
    facts["method"] = f"{solution.method}, {solution.timings.get('total', 0):.2f} s".lstrip(", ")
    return facts


def show_solution(solution: Solution, facts: dict[str, str]) -> None:
    show_facts(facts)
    show_by_name(["decision", "value"], {name: [x] for name, x in solution.decisions.items()})
    if isinstance(solution.uncertainty, Moments):
        _show_moments(solution.problem.z_names, solution.uncertainty)
    if solution.duals is not None:
        _show_prices(solution.duals)
    if solution.diagnosis is not None:
        _show_diagnosis(solution.diagnosis)


def show_by_name(headings: list[str], rows: dict[str, list[float]]) -> None:
    """A long table leaves out its rows of zeros, and says so."""
    shown = rows
    if len(rows) > _MOST_ROWS_WITH_ZEROS:
        shown = {name: values for name, values in rows.items() if any(values)}
    if rows:
        say()
        cells = ([name, *(number(v, _DECISION_DIGITS) for v in row)] for name, row in shown.items())
        show_table(headings, cells)
    if len(shown) < len(rows):
        say(f"The other {len(rows) - len(shown):,} are 0.")


def _show_moments(names: tuple[str, ...], moments: Moments) -> None:
    """So that the reader can see at a glance that the data were read as meant."""
    if len(names) <= _MOST_SHOWN_Z:
        columns = zip(names, moments.lower, moments.upper, moments.mean, moments.std, strict=True)
        rows = {name: values for name, *values in columns}
        show_by_name(["uncertain", "lower", "upper", "mean", "std"], rows)


def _show_prices(prices: ShadowPrices) -> None:
    by_z = [getattr(prices, field) for field in _PRICED]
    rows = {name: [part.get(name, math.nan) for part in by_z] for name in prices.mean}
    show_by_name(["shadow price of", *_PRICED], rows)
    rows = {name: [price] for name, price in prices.x_constraints.items()}
    show_by_name(["first-stage row", "shadow price"], rows)


def _show_diagnosis(diagnosis: Diagnosis) -> None:
    facts = {"cause": diagnosis.cause}
    if diagnosis.rows:
        facts["rows"] = ", ".join(diagnosis.rows)
    if diagnosis.variables:
        facts["variables"] = ", ".join(diagnosis.variables)
    say()
    show_facts(facts)
    if points := diagnosis.z:
        headings = ["not served", *(f"point {at + 1}" for at in range(len(points)))]
        show_by_name(
            headings, {name: [z.get(name, math.nan) for z in points] for name in points[0]}
        )
