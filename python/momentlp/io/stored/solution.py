"""A solution and its reports in a plan file."""

import dataclasses

from momentlp.io.stored.fields import Field, Json, write_number, write_numbers
from momentlp.io.stored.problem import read_problem, write_problem
from momentlp.io.stored.rule import read_rule, write_rule
from momentlp.io.stored.uncertainty import read_uncertainty, write_uncertainty
from momentlp.model.distributions import Scenarios
from momentlp.model.record import Record
from momentlp.model.reports import Diagnosis, Gap, ShadowPrices
from momentlp.model.risk import CVaR, Risk, WorstCase
from momentlp.model.status import Status

_BOUNDS = ("objective", "lower_bound", "upper_bound")
_GAP_NUMBERS = ("bound", "absolute", "relative")
_PRICES = tuple(field.name for field in dataclasses.fields(ShadowPrices))


def write_solution(solution: Record) -> Json:
    gap, duals, diagnosis = solution.gap, solution.duals, solution.diagnosis
    return {
        "status": solution.status.value,
        **{key: write_number(getattr(solution, key)) for key in _BOUNDS},
        "method": solution.method,
        "message": solution.message,
        "x": None if solution.x is None else write_numbers(solution.x),
        "rule": None if solution.rule is None else write_rule(solution.rule),
        "gap": None if gap is None else _write_gap(gap),
        "duals": duals and {key: _by_name(getattr(duals, key)) for key in _PRICES},
        "diagnosis": None if diagnosis is None else _write_diagnosis(diagnosis),
        "timings": _by_name(solution.timings),
        "history": [write_numbers(step) for step in solution.history],
        "uncertainty": write_uncertainty(solution.uncertainty),
        "problem": write_problem(solution.problem),
        **({} if solution.risk is None else {"risk": write_risk(solution.risk)}),
    }


def read_solution(document: Field) -> Record:
    uncertainty = read_uncertainty(document["uncertainty"])
    problem = read_problem(document["problem"], uncertainty._m)
    status = Status(document["status"].choice([status.value for status in Status]))
    x, rule, gap, duals, diagnosis = map(
        document.optional, ("x", "rule", "gap", "duals", "diagnosis")
    )
    if x is None and (rule or status in (Status.OPTIMAL, Status.FEASIBLE)):
        document["x"].refuse("a list, in a plan that has a decision")
    if status is Status.OPTIMAL and document.optional("objective") is None:
        document["objective"].refuse("a number, in an optimal plan")
    decision = None if x is None else x.numbers(problem._data.n)
    steps = ([item.number() for item in step.items(3)] for step in document["history"].items())
    return Record(
        status=status,
        objective=document["objective"].number(),
        lower_bound=document["lower_bound"].number(),
        upper_bound=document["upper_bound"].number(),
        method=document["method"].text(),
        message=document["message"].text(),
        x=decision,
        rule=None if rule is None or decision is None else read_rule(rule, problem, decision),
        gap=None if gap is None else _read_gap(gap, uncertainty._m),
        duals=None
        if duals is None
        else ShadowPrices(*(duals[k].numbers_by_name() for k in _PRICES)),
        diagnosis=None if diagnosis is None else _read_diagnosis(diagnosis),
        timings=document["timings"].numbers_by_name(),
        history=tuple((seconds, lower, upper) for seconds, lower, upper in steps),
        problem=problem,
        uncertainty=uncertainty,
        risk=_read_risk(risk) if (risk := document.if_present("risk")) else None,
    )


def write_risk(risk: Risk) -> Json:
    return {"kind": "cvar" if isinstance(risk, CVaR) else "worst", **dataclasses.asdict(risk)}


def _read_risk(field: Field) -> Risk:
    if field["kind"].choice(["cvar", "worst"]) == "worst":
        return WorstCase()
    return CVaR(field["level"].number(), field["weight"].number())


def _by_name(numbers: dict[str, float]) -> Json:
    return {name: write_number(value) for name, value in numbers.items()}


def _write_gap(gap: Gap) -> Json:
    numbers = {key: write_number(getattr(gap, key)) for key in _GAP_NUMBERS}
    return {**numbers, "worst_case": write_uncertainty(gap.worst_case)}


def _read_gap(field: Field, m: int) -> Gap:
    worst_case = read_uncertainty(field["worst_case"])
    if not isinstance(worst_case, Scenarios) or worst_case._m != m:
        field["worst_case"].refuse(f"scenarios of {m} z")
    bound, absolute, relative = (field[key].number() for key in _GAP_NUMBERS)
    return Gap(bound, absolute, relative, worst_case)


def _write_diagnosis(diagnosis: Diagnosis) -> Json:
    return {
        "cause": diagnosis.cause,
        "rows": list(diagnosis.rows),
        "z": [_by_name(point) for point in diagnosis.z],
        "variables": list(diagnosis.variables),
    }


def _read_diagnosis(field: Field) -> Diagnosis:
    return Diagnosis(
        cause=field["cause"].text(),
        rows=field["rows"].texts(),
        z=tuple(point.numbers_by_name() for point in field["z"].items()),
        variables=field["variables"].texts(),
    )
