"""The robust, classical and mean-value decisions, side by side."""

from momentlp.comparison.result import Comparison, Decision
from momentlp.comparison.run import compare

__all__ = ["Comparison", "Decision", "compare"]
