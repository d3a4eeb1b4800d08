"""How a method declares what it accepts, and how one is chosen or a request refused."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import partial
from importlib import import_module
from typing import NamedTuple

from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.errors import InputError, option, require_choice
from momentlp.model.models import CLASSICAL, Model

# A method with this rank runs only if it is asked for.
ON_REQUEST = math.inf


class Feature(NamedTuple):
    """Something that only some methods accept.

    `need` says what a task asks for, in words that follow "cannot", or gives "" if it does not.
    """

    title: str
    need: Callable[[Task], str]


def _integer_x(task: Task) -> str:
    integer = task.data.integer
    return f"keep {task.problem.x_names[integer.argmax()]!r} an integer" if integer.any() else ""


def _polytope(task: Task) -> str:
    return "take a polytope as the support" if getattr(task.known, "polytope", None) else ""


def _first_pair(field: str, words: str, task: Task) -> str:
    """For a field of the data that has a row for each y, and a column for each z."""
    problem, pairs = task.problem, getattr(task.data, field)
    if not len(pairs.data):
        return ""
    return words.format(
        problem.y_names[pairs.indices[0]], problem.z_names[pairs.entry_columns()[0]]
    )


def _random_recourse(task: Task) -> str:
    problem, terms = task.problem, task.data.D_z
    if not len(terms.values):
        return ""
    y, row = problem.y_names[terms.columns[0]], problem.row_names[terms.rows[0]]
    z = problem.z_names[terms.owners()[0]]
    return f"let the coefficient of {y!r} in {row!r} depend on {z!r}"


def _integer_y(task: Task) -> str:
    integer = task.data.y_integer
    if not integer.any():
        return ""
    return f"keep the second-stage {task.problem.y_names[integer.argmax()]!r} an integer"


INTEGER_X = Feature("Integer `x`", _integer_x)
POLYTOPE = Feature("Polytope", _polytope)
RANDOM_COSTS = Feature("`d_z`", partial(_first_pair, "d_z", "let the cost of {!r} depend on {!r}"))
RANDOM_RECOURSE = Feature("`D_z`", _random_recourse)
INTEGER_Y = Feature("Integer `y`", _integer_y)
SEES = Feature("`sees`", partial(_first_pair, "hidden", "keep {!r} from seeing {!r}"))
RISK = Feature("`risk`", lambda task: "take a risk" if task.risk else "")
FEATURES = INTEGER_X, POLYTOPE, RANDOM_COSTS, RANDOM_RECOURSE, INTEGER_Y, SEES, RISK


class Method(NamedTuple):
    """One way to solve one model.

    Attributes:
        name: the value of `method` that asks for it, and of `Solution.method`.
        title: what it does, for the reference.
        function: "module:name" of a function that takes a `Run`. It is imported on first use, so
            that a solve loads only the solvers that it needs.
        solvers: the values of `solver` that it runs on.
        rank: among the methods that accept a task, the lowest is tried first.
        selectable: whether `method` may name it.
        own_risk: whether the function reads `Task.risk`, or for which tasks. Others are reduced.
    """

    model: Model
    name: str
    title: str
    function: str
    solvers: tuple[str, ...]
    accepts: tuple[Feature, ...] = ()
    rank: Callable[[Task], float] = lambda _: 0
    selectable: bool = True
    own_risk: bool | Callable[[Task], bool] = False

    def takes_risk_of(self, task: Task) -> bool:
        return self.own_risk(task) if callable(self.own_risk) else self.own_risk

    def __call__(self, run: Run) -> None:
        module, name = self.function.split(":")
        run.incumbent.method = self.name
        getattr(import_module(module), name)(run)


def needs_of(task: Task) -> dict[Feature, str]:
    return {feature: need for feature in FEATURES if (need := feature.need(task))}


def choose(methods: Sequence[Method], task: Task) -> list[Method]:
    """The method to run, and then those to fall back on. Refuses a task that none accepts."""
    model = task.model
    own = [method for method in methods if method.model == model]
    if task.method != "auto":
        names = dict.fromkeys(["auto", *(method.name for method in own if method.selectable)])
        require_choice("For " + model.request + ", " + option("method"), task.method, tuple(names))
    needs = needs_of(task)
    able = [method for method in own if all(feature in method.accepts for feature in needs)]
    named = [method for method in own if task.method in ("auto", method.name)]
    asked = [method for method in named if task.solver in (None, *method.solvers)]
    if not any(method in able for method in asked):
        raise InputError(_refusal(methods, task, named, asked, needs))
    ranks = {method: method.rank(task) for method in able}
    ranked = sorted(able, key=ranks.__getitem__)
    first = next(method for method in ranked if method in asked)
    return [first, *(other for other in ranked if other != first and ranks[other] < ON_REQUEST)]


def _refusal(
    methods: Sequence[Method],
    task: Task,
    named: list[Method],
    asked: list[Method],
    needs: dict[Feature, str],
) -> str:
    request = task.model.request
    if task.method != "auto":
        request += " with " + option("method", task.method)
    if not asked:
        solvers = [option("solver", name) for method in named for name in method.solvers]
        cure = "Use " + _either(solvers) + ", or leave" if solvers else "Leave"
        return (
            request + " does not run on " + option("solver", task.solver) + ". " + cure + " it out."
        )
    if task.solver is not None:
        request += " on " + option("solver", task.solver)
    lacking = " and ".join(needs[part] for part in needs if part not in asked[0].accepts)
    able = [one.model for one in methods if all(feature in one.accepts for feature in needs)]
    of_the_set = [model for model in able if model in getattr(task.known, "_models", {}).values()]
    plain = [model for model in able if not model.without]
    if task.model in able:
        cure = "Leave out " + option("method") + " and " + option("solver")
    elif of_the_set:
        cure = "Use " + _either(model.request for model in of_the_set)
    elif plain:
        cure = "Use " + _either(model.request for model in plain)
        cure += "" if plain[0] == CLASSICAL else task.model.without
    else:
        cure = "No model can " + " and ".join(needs.values()) + "; do without one of them"
    return request + f" cannot {lacking}. " + cure + "."


def _either(choices: Iterable[str]) -> str:
    text, *others = dict.fromkeys(choices)
    for other in others:
        text += " or " + other
    return text
