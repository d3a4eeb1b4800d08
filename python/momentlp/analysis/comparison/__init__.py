"""The robust, classical and mean-value decisions, side by side."""

from momentlp.analysis.comparison.result import Comparison, Decision
from momentlp.analysis.comparison.run import compare

__all__ = ["Comparison", "Decision", "compare"]
