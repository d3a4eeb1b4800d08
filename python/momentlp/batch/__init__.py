"""Many solves in one call: of one structure, or of unrelated problems."""

from momentlp.batch.many import solve_many
from momentlp.batch.results import Batch
from momentlp.batch.solve import solve_batch

__all__ = ["Batch", "solve_batch", "solve_many"]
