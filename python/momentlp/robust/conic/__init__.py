"""The paper's second-order cone program (2.22)."""

from momentlp.robust.conic.form import ConicForm, conic_form
from momentlp.robust.conic.solve import solve_conic

__all__ = ["ConicForm", "conic_form", "solve_conic"]
