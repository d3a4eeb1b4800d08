"""The classical model (2.1) as one LP."""

from momentlp.classical.extensive.form import ExtensiveForm, extensive_form
from momentlp.classical.extensive.mps import write_extensive_form
from momentlp.classical.extensive.solve import solve_extensive

__all__ = ["ExtensiveForm", "extensive_form", "solve_extensive", "write_extensive_form"]
