"""The linear rule on a polytope support, M z <= g."""

from momentlp.robust.polytope.prices import polytope_prices
from momentlp.robust.polytope.solve import solve_polytope

__all__ = ["polytope_prices", "solve_polytope"]
