"""(2.4) with no decision rule: true bounds, and a proof of the optimum where one is in reach."""

from momentlp.robust.exact.solve import solve_exact

__all__ = ["solve_exact"]
