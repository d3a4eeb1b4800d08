"""The classical model (2.1) as one LP."""

from momentlp.classical.extensive.form import ExtensiveForm, extensive_form
from momentlp.classical.extensive.mps import write_extensive_form

__all__ = ["ExtensiveForm", "extensive_form", "write_extensive_form"]
