"""Find the cause in a bounded time, and put it into words."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from momentlp.ambiguity import WASSERSTEIN
from momentlp.diagnosis.infeasible import why_infeasible
from momentlp.diagnosis.unbounded import why_unbounded
from momentlp.engine.tail import tail_of
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.arrays import Floats
from momentlp.model.errors import Message, option
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Diagnosis
from momentlp.model.risk import WorstCase
from momentlp.model.status import Status
from momentlp.model.variants import costless, with_hindsight, with_rows
from momentlp.runtime.control import Control

# A diagnosis may take as long as the solve did, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 5, 30
_MOST_NAMES, _MOST_POINTS = 8, 3


def explain(task: Task, status: Status, control: Control) -> tuple[Diagnosis, str]:
    if isinstance(task.known, AmbiguitySet):
        return _explain_set(task, task.known, status, control)
    if task.moments._uses_covariance(task.risk):  # It changes only the cost.
        task = task._replace(known=task.moments._with(covariance=None))
    seconds = min(max(control.elapsed(), _LEAST_SECONDS), _MOST_SECONDS)
    why = why_unbounded if status is Status.UNBOUNDED else why_infeasible
    with control.phase("diagnosis"):
        inner = control.inner(seconds=seconds)
        diagnosis = _endless_risk(task, inner) if status is Status.INFEASIBLE else None
        diagnosis = diagnosis or why(Task(task.problem, task.known, task.rule), inner)
    return diagnosis, _message(task, diagnosis)


def _explain_set(
    task: Task, known: AmbiguitySet, status: Status, control: Control
) -> tuple[Diagnosis, str]:
    """By moments or scenarios with the same possible z, which may have more coordinates."""
    problem, possible = known._possible(task.problem)
    by_rule = task.has_rule or status is Status.UNBOUNDED
    stand_in = Task(problem, possible, "linear" if by_rule else "exact")
    worst = task.model is not WASSERSTEIN or isinstance(task.risk, WorstCase)
    if status is Status.INFEASIBLE and worst:
        inner = control.inner(seconds=_LEAST_SECONDS)
        rule = "exact" if task.model is WASSERSTEIN else "linear"
        if endless := _endless_risk(Task(problem, possible, rule, risk=WorstCase()), inner):
            return endless, _message(task._replace(risk=WorstCase()), endless)
    stand_in = stand_in if task.has_rule else stand_in.on(with_hindsight(problem._data))
    diagnosis, message = explain(stand_in, status, control)
    points = tuple({name: z[name] for name in task.problem.z_names} for z in diagnosis.z)
    diagnosis = replace(diagnosis, z=points)
    if task.model is not WASSERSTEIN:
        return diagnosis, _message(task, diagnosis)
    if any(np.isinf(list(z.values())).any() for z in points):
        cure = Message("Give it lower and upper.", "Bound it with --widen, or use --order inf.")
        message += " The ball lets z go that far. " + cure
    return diagnosis, message


def _endless_risk(task: Task, control: Control) -> Diagnosis | None:
    """A risk adds no constraint. So if some x serves every z, then its risk is what is infinite."""
    if task.risk is None or task.model == "classical":
        return None
    room = tail_of(task.moments, task.risk).room[: 2 * task.data.m]
    endless = np.flatnonzero(np.isinf(room).reshape(2, -1).any(axis=0))
    served = task.on(costless(task.data))._replace(risk=None)
    if not len(endless) or ENGINE.solve(served, control.inner()).x is None:
        return None
    return Diagnosis("infinite_cost", variables=tuple(task.problem.z_names[j] for j in endless))


def explain_sample(task: Task, x: Floats | None, control: Control) -> tuple[Diagnosis, str]:
    """Why sampled scenarios leave x with no recourse, or every x if it is None, and the cure."""
    if x is not None:
        task = task.on(task.data._replace(x_lower=x, x_upper=x))
    diagnosis, message = explain(task, Status.INFEASIBLE, control)
    if x is None and diagnosis.cause == "first_stage":
        return diagnosis, message
    cure = (
        "If such a draw cannot happen, as a negative demand cannot, narrow the distribution"
        + Message(", as with scipy.stats.truncnorm", "")
        + ". If it can, give the row a slack variable with a cost"
        + (", or take more samples." if x is not None else ".")
    )
    names = _z_in(task.problem, diagnosis.rows)
    if x is None:
        return diagnosis, message + " " + cure
    if not names or not diagnosis.z:
        return diagnosis, cure
    rows, draw = _listed(map(repr, diagnosis.rows)), _point(diagnosis.z[0], names)
    return diagnosis, f"It cannot satisfy {rows} for a draw with {draw}. " + cure


def _message(task: Task, diagnosis: Diagnosis) -> str:
    rows, variables = (_listed(map(repr, names)) for names in (diagnosis.rows, diagnosis.variables))
    conflict = f" In conflict, within the variables' bounds: {rows}." if rows else ""
    match diagnosis.cause:
        case "unbounded":
            ray = f"along {variables}" if variables else "along a ray that we could not identify"
            return f"The objective improves without limit {ray}. Look for a missing bound or row."
        case "first_stage":
            whole = " with its integers" if task.data.integer.any() else ""
            return f"No x{whole} satisfies the first-stage constraints, whatever z is.{conflict}"
        case "support":
            whole = " Only a y with its integers whole counts." * bool(task.data.y_integer.any())
            cause = _unserved(task.problem, diagnosis, classical=task.model == "classical")
            return cause + whole + conflict
        case "rule":
            return _rule_at_fault(task) + conflict
        case "infinite_cost" if isinstance(task.risk, WorstCase):
            return (
                "Some x serves every z, but its worst cost is infinite, as the support of "
                f"{variables} has no end. Give bounds"
                + (", or use CVaR." if isinstance(task.known, Moments) else ".")
            )
        case "infinite_cost":
            return (
                "Some x serves every z, but its worst-case cost is infinite, as neither a variance "
                f"nor a bound limits {variables}. Give a variance or a bound."
            )
    shapeless = not task.has_rule
    which = "no x serves" if shapeless else f"no x with a {task.rule} rule serves"
    doubt = "which z is" if shapeless else "whether some z or only the rule's shape is"
    return f"X is not known to be empty, but {which} every z. We cannot tell {doubt} at fault."


def _unserved(problem: Problem, diagnosis: Diagnosis, *, classical: bool) -> str:
    kind = "scenario" if classical else "z"
    if not diagnosis.z:
        return f"No x serves every {kind}, but we cannot tell which are at fault."
    names = _z_in(problem, diagnosis.rows) if diagnosis.rows else problem.z_names
    if not names:
        return "No x has a feasible second stage, whatever z is."
    shown = [_point(point, names) for point in diagnosis.z]
    if len(shown) == 1:
        return f"No x has a feasible second stage for a {kind} with {shown[0]}."
    points = _listed((f"({text})" for text in shown), _MOST_POINTS)
    return f"No one x has a feasible second stage at all of these {len(shown)} points: {points}."


def _point(z: Mapping[str, float], names: Iterable[str]) -> str:
    return _listed(f"{name} = {z[name]:.8g}" for name in names)


def _z_in(problem: Problem, rows: tuple[str, ...]) -> tuple[str, ...]:
    """The z that appear in these rows. The others play no part in the conflict."""
    data = with_rows(problem._data, np.isin(problem.row_names, rows))
    used = np.r_[data.b_z.entry_columns(), data.A_z.owners(), data.D_z.owners()]
    return tuple(problem.z_names[j] for j in np.unique(used))


def _rule_at_fault(task: Task) -> str:
    rule = task.rule
    if len(task.data.hidden.data):
        return (
            f"With hindsight some x serves every z, but no {rule} rule does with what each y may "
            "see. Let the y in these rows see their z; a closing stock must see its own demand."
        )
    if rule == "linear":
        cure = "Use " + option("rule", "piecewise") + " or " + option("rule", "exact") + "."
    else:
        cure = "Use " + option("rule", "exact") + ", or other breakpoints."
    return f"Some x serves every z, but no {rule} rule does: only its shape is at fault. " + cure


def _listed(items: Iterable[str], most: int = _MOST_NAMES) -> str:
    texts = list(items)
    return ", ".join(texts[:most]) + f" and {len(texts) - most:,} more" * (len(texts) > most)
