"""Solve on the engine itself: with no diagnosis, and by one method alone."""

from momentlp.engine.methods import choose
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.runtime.control import Control
from momentlp.solution import to_solution


def solved(problem, known, alone=None, control=None, **options):
    """With `alone` as a method's name, the model has no other method to fall back on."""
    task, engine, control = Task(problem, known, **options), ENGINE, control or Control()
    if alone:
        own = choose(ENGINE.methods, task._replace(method=alone.replace("generation", "auto")))
        others = [method for method in ENGINE.methods if method.model != task.model]
        engine = ENGINE._replace(methods=(next(one for one in own if one.name == alone), *others))
    return to_solution(problem, known, engine.solve(task, control), control)


def rates(problem, moments, **options):
    """The shadow prices, as rates of the cost, or None."""
    outcome = ENGINE.solve(Task(problem, moments, **options), Control())
    return outcome.prices and outcome.prices()
