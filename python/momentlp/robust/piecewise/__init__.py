"""The robust model under a separable piecewise-linear rule, where variances count."""

from momentlp.robust.piecewise.prices import piecewise_prices
from momentlp.robust.piecewise.solve import solve_piecewise

__all__ = ["piecewise_prices", "solve_piecewise"]
