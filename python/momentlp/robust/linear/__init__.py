"""The tuned path for the linear rule: the LP that has the optimum of (2.22)."""

from momentlp.robust.linear.solve import solve_linear

__all__ = ["solve_linear"]
