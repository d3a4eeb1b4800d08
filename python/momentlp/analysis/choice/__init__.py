"""Choose a model by cross-validation on a history."""

from momentlp.analysis.choice.result import Candidate, Choice
from momentlp.analysis.choice.run import choose

__all__ = ["Candidate", "Choice", "choose"]
