"""A solution and its reports in a plan file."""

import dataclasses

from momentlp.io.stored.fields import Field, Json, as_json, attributes
from momentlp.io.stored.problem import read_problem, read_rule, write_problem, write_rule
from momentlp.io.stored.uncertainty import read_uncertainty, write_uncertainty
from momentlp.model.distributions import Scenarios
from momentlp.model.record import Record
from momentlp.model.reports import Diagnosis, Gap, ShadowPrices
from momentlp.model.risk import CVaR, Risk, WorstCase
from momentlp.model.status import Status

_BOUNDS = ("objective", "lower_bound", "upper_bound")
_RISKS = {"cvar": CVaR, "worst": WorstCase}


def write_solution(solution: Record) -> Json:
    gap = solution.gap
    document = {
        "status": solution.status.value,
        **{key: float(getattr(solution, key)) for key in _BOUNDS},
        **attributes(solution, "method", "message", "x"),
        "rule": solution.rule and write_rule(solution.rule),
        "gap": gap and vars(gap) | {"worst_case": write_uncertainty(gap.worst_case)},
        **attributes(solution, "duals", "diagnosis", "timings", "history"),
        "uncertainty": write_uncertainty(solution.uncertainty),
        "problem": write_problem(solution.problem),
        **({} if solution.risk is None else {"risk": write_risk(solution.risk)}),
    }
    return as_json(document)


def write_risk(risk: Risk) -> Json:
    return {"kind": "cvar" if isinstance(risk, CVaR) else "worst", **dataclasses.asdict(risk)}


def read_solution(document: Field) -> Record:
    uncertainty = read_uncertainty(document["uncertainty"])
    problem = read_problem(document["problem"], uncertainty._m)
    status = Status(document["status"].choice([status.value for status in Status]))
    x, rule, gap, risk = document["x"], document["rule"], document["gap"], document.get("risk")
    if not x and (rule or status in (Status.OPTIMAL, Status.FEASIBLE)):
        x.refuse("a list, in a plan that has a decision")
    if status is Status.OPTIMAL and not document["objective"]:
        document["objective"].refuse("a number, in an optimal plan")
    n = problem._data.n
    return Record(
        status=status,
        **{key: document[key].read(float) for key in _BOUNDS},
        method=document["method"].read(str),
        message=document["message"].read(str),
        x=x.numbers(n) if x else None,
        rule=read_rule(rule, problem, x.numbers(n)) if rule else None,
        gap=_read_gap(gap, uncertainty._m) if gap else None,
        duals=document["duals"].optional(ShadowPrices),
        diagnosis=document["diagnosis"].optional(Diagnosis),
        timings=document["timings"].read(dict[str, float]),
        history=document["history"].read(tuple[tuple[float, float, float], ...]),
        problem=problem,
        uncertainty=uncertainty,
        risk=risk.read(_RISKS[risk["kind"].choice(_RISKS)]) if risk else None,
    )


def _read_gap(field: Field, m: int) -> Gap:
    worst_case = read_uncertainty(field["worst_case"])
    if not isinstance(worst_case, Scenarios) or worst_case._m != m:
        field["worst_case"].refuse(f"scenarios of {m} z")
    numbers = {key: field[key].read(float) for key in ("bound", "absolute", "relative")}
    return Gap(**numbers, worst_case=worst_case)
