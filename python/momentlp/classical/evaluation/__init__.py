"""What a given decision costs on a distribution."""

from momentlp.classical.evaluation.request import evaluate

__all__ = ["evaluate"]
