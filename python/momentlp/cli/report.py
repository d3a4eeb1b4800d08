"""A solution, for people and as JSON."""

import math
from typing import Any

import numpy as np

from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.cli.display import number, say, show_facts, show_table
from momentlp.io.model_file import ModelFile
from momentlp.io.stored.file import write_risk
from momentlp.model.ambiguity import Known
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution, count_text
from momentlp.model.errors import for_cli
from momentlp.model.estimates import Evaluation
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Diagnosis
from momentlp.model.risk import Risk, WorstCase, title_of
from momentlp.model.status import Status
from momentlp.solution import Solution

_OBJECTIVE_DIGITS = 10
_MOST_ROWS_WITH_ZEROS = 200
_MOST_SHOWN_Z = 12
_PRICED = ("mean", "variance", "lower", "upper")


def model_record(problem: Problem, known: Known, risk: Risk | None) -> dict[str, Any]:
    """The risk and the ambiguity set are there only if they were asked for."""
    asked = {"risk": risk and write_risk(risk), "ambiguity": _ambiguity(known)}
    sense = "maximize" if problem.maximize else "minimize"
    return {"sense": sense} | {key: value for key, value in asked.items() if value}


def solution_record(solution: Solution, rule: str) -> dict[str, Any]:
    robust, gap = not isinstance(solution.uncertainty, Distribution), solution.gap
    return {
        "status": solution.status,
        "objective": solution.objective,
        "x": solution.decisions,
        **model_record(solution.problem, solution.uncertainty, solution.risk),
        "model": "robust" if robust else "classical",
        "rule": rule if robust else None,
        "method": solution.method,
        "lower_bound": solution.lower_bound,
        "upper_bound": solution.upper_bound,
        "message": for_cli(solution.message),
        "gap": gap and {"bound": gap.bound, "absolute": gap.absolute, "relative": gap.relative},
        "shadow_prices": solution.duals,
        "diagnosis": solution.diagnosis,
        "timings": solution.timings,
    }


def _ambiguity(known: Known) -> dict[str, Any]:
    """By the names of the options that ask for it."""
    if isinstance(known, Wasserstein):
        return {"radius": known.radius, "order": str(known.order)}
    if isinstance(known, Support):
        return {"support": True} if known.budget is None else {"budget": known.budget}
    return {"covariance": True} if getattr(known, "covariance", None) is not None else {}


def evaluation_record(evaluation: Evaluation | None) -> dict[str, Any] | None:
    """A figure of a risk is there only if one was asked for."""
    if evaluation is None:
        return None
    figures = vars(evaluation) | {"risk": evaluation.risk and write_risk(evaluation.risk)}
    return {key: value for key, value in figures.items() if value is not None or key == "samples"}


def solution_facts(solution: Solution, rule: str) -> dict[str, str]:
    known, gap = solution.uncertainty, solution.gap
    facts = {"status": str(solution.status), "reason": for_cli(solution.message)}
    if solution.x is not None:
        facts["objective"] = number(solution.objective, _OBJECTIVE_DIGITS)
    bounds = solution.lower_bound, solution.upper_bound
    if solution.status != Status.OPTIMAL and any(map(math.isfinite, bounds)):
        facts["bounds"] = " to ".join(number(bound, _OBJECTIVE_DIGITS) for bound in bounds)
    if gap is not None:
        share = f" ({gap.relative:.2%})" * math.isfinite(gap.relative)
        bound = number(gap.bound, _OBJECTIVE_DIGITS)
        facts["gap"] = f"{number(gap.absolute, 6)}{share}: no rule does better than {bound}"
    sense = "maximise" if solution.problem.maximize else "minimise"
    aim = "expected objective" if solution.risk is None else title_of(solution.risk)
    if not isinstance(known, Distribution):
        aim = aim if isinstance(solution.risk, WorstCase) else f"worst {aim}"
        aim = title_of(WorstCase()) if isinstance(known, Support) else aim
        within = "".join(f", {key} {value}" for key, value in _ambiguity(known).items())
        facts["model"] = f"robust, {rule} rule{within.replace(' True', '')}: {sense} the {aim}"
    else:
        scenarios = count_text(known.count)
        facts["model"] = f"classical, {scenarios} scenarios: {sense} the {aim}"
    facts["method"] = f"{solution.method}, {solution.timings.get('total', 0):.2f} s".lstrip(", ")
    return facts


def show_solution(solution: Solution, facts: dict[str, str], source: ModelFile | None) -> None:
    show_facts(facts)
    show_by_name(["decision", "value"], {name: [x] for name, x in solution.decisions.items()})
    show_uncertain(solution.problem, solution.uncertainty, source)
    if prices := solution.duals:
        by_z = [getattr(prices, field) for field in _PRICED]
        rows = {name: [part.get(name, math.nan) for part in by_z] for name in prices.mean}
        show_by_name(["shadow price of", *_PRICED], rows)
        rows = {name: [price] for name, price in prices.x_constraints.items()}
        show_by_name(["first-stage row", "shadow price"], rows)
    if solution.diagnosis is not None:
        _show_diagnosis(solution.diagnosis)
    if solution.gap is not None and isinstance(solution.uncertainty, Support):
        worst = zip(solution.problem.z_names, solution.gap.worst_case.z[:1].T.tolist(), strict=True)
        show_by_name(["worst case", "value"], dict(worst))


def show_by_name(headings: list[str], rows: dict[str, list[float]]) -> None:
    """A long table leaves out its rows of zeros, and says so."""
    shown = rows
    if len(rows) > _MOST_ROWS_WITH_ZEROS:
        shown = {name: values for name, values in rows.items() if any(values)}
    if rows:
        say()
        show_table(headings, ([name, *map(number, row)] for name, row in shown.items()))
    if len(shown) < len(rows):
        say(f"The other {len(rows) - len(shown):,} are 0.")


def table_record(source: ModelFile | None) -> dict[str, Any]:
    replaced = source.replaced if source else {}
    columns = {name: one._asdict() for name, one in replaced.items()}
    return {"columns": columns, "weights": source and source.weights}


def show_uncertain(problem: Problem, known: Known, source: ModelFile | None) -> None:
    """So that the reader can see at a glance that the table was read as meant."""
    names = problem.z_names
    if source is None and (len(names) > _MOST_SHOWN_Z or not isinstance(known, Moments)):
        return
    moments = known if isinstance(known, Moments) else known.moments()
    figures = np.c_[moments.lower, moments.upper, moments.mean, moments.std]
    headings = ["lower", "upper", "mean", "std"]
    if isinstance(known, Support):
        figures, headings = figures[:, :3], ["lower", "upper", "center"]
    if source is None:
        show_by_name(["uncertain", *headings], dict(zip(names, figures.tolist(), strict=True)))
        return
    kinds, own = map(np.array, zip(*(source.replaced[name] for name in names), strict=True))
    if len(names) <= _MOST_SHOWN_Z:
        rows = [
            [name, kind, *map(number, row)]
            for name, kind, row in zip(names, kinds, np.c_[own, figures], strict=True)
        ]
    else:
        headings, rows = ["mean"], []
        for kind in dict.fromkeys(kinds):
            (places,) = np.nonzero(kinds == kind)
            label = names[places[0]] + f" and {len(places) - 1:,} more" * (len(places) > 1)
            rows.append([label, kind, _range(own[places]), _range(moments.mean[places])])
    say()
    show_table(["uncertain", "replaces", "in the file", *headings], rows, labels=(0, 1))
    if source.weights:
        say(f"The observations are weighted by {source.weights!r}.")


def _range(values: Floats) -> str:
    return " to ".join(dict.fromkeys(map(number, (values.min(), values.max()))))


def _show_diagnosis(diagnosis: Diagnosis) -> None:
    parts = {"cause": [diagnosis.cause], "rows": diagnosis.rows, "variables": diagnosis.variables}
    say()
    show_facts({label: ", ".join(names) for label, names in parts.items()})
    if points := diagnosis.z:
        headings = ["not served", *(f"point {at + 1}" for at in range(len(points)))]
        show_by_name(headings, {name: [z[name] for z in points] for name in points[0]})
