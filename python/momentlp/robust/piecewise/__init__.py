"""The robust model under a separable piecewise-linear rule, where variances count."""

from momentlp.robust.piecewise.solve import solve_piecewise

__all__ = ["solve_piecewise"]
