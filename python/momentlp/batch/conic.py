"""method="socp": the core writes (2.22) for each item and checks ECOS's answer to it."""

from momentlp._core.batch import ConicItem
from momentlp.batch.items import Items
from momentlp.batch.ledger import Ledger
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.ecos import RepeatedEcos
from momentlp.solvers.program import ConeProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY

# ECOS cannot be stopped, so a form that may take it long is left to the single solve, which can.
_MOST_ENTRIES = 20_000


def serve_conic(items: Items, ledger: Ledger, control: Control) -> None:
    """Answer the items that ECOS solves at the first try."""
    tables = items.tables()
    item = ConicItem(items.problem._data, control.tol, FEASIBILITY)
    accuracy = min(1e-9, control.tol / 100)
    solver, known_version = None, 0
    try:
        for position in range(items.size):
            if control.expired():
                return
            version = item.write(tables, position, _MOST_ENTRIES)
            if not version:
                continue
            c, _, h, _, b = values = item.values()
            if solver is None or version != known_version:
                G, linear, A = item.pattern()
                pattern = ConeProgram(c, Csc(*G), h, linear, Csc(*A), b)
                solver, known_version = RepeatedEcos(pattern, accuracy), version
            result = solver.solve(*values)
            if result.status is SolverStatus.OPTIMAL:
                item.accept(result.primal, result.equality_duals, result.cone_duals)
    finally:
        ledger.write_optimal("socp", item.take_answers())
