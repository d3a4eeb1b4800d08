"""method="socp": the core writes (2.22) for each item and checks ECOS's answer to it."""

from momentlp._core.batch import ConicItem
from momentlp.batch.answers import Answers
from momentlp.batch.items import Items
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.ecos import call_ecos
from momentlp.solvers.program import ConeProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY, ZERO

# ECOS cannot be stopped, so a form that may take it long is left to the single solve, which can.
_MOST_ENTRIES = 20_000


def solve_conic_items(items: Items, answers: Answers, control: Control) -> None:
    """Answer the items that ECOS solves at the first try."""
    tables = items.tables()
    item = ConicItem(items.problem._data, control.tol, FEASIBILITY)
    accuracy = min(ZERO, control.tol / 100)
    try:
        for position in range(items.size):
            if control.expired():
                return
            if not item.write(tables, position, _MOST_ENTRIES):
                continue
            c, G, h, linear, A, b = item.program()
            result = call_ecos(ConeProgram(c, Csc(*G), h, linear, Csc(*A), b), accuracy)
            if result.status is SolverStatus.OPTIMAL:
                item.accept(result.primal, result.equality_duals, result.cone_duals)
    finally:
        answers.write_checked("socp", item.take_answers(), control.tol)
