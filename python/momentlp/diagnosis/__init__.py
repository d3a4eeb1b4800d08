"""Why a problem is infeasible or unbounded."""

from momentlp.diagnosis.explain import with_diagnosis

__all__ = ["with_diagnosis"]
