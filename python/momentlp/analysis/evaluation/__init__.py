"""What a given decision costs on a distribution."""

from momentlp.analysis.evaluation.request import evaluate

__all__ = ["evaluate"]
