"""How a solve ended."""

from enum import StrEnum


class Status(StrEnum):
    """How a solve ended. Each compares equal to its lower-case name, such as "optimal"."""

    OPTIMAL = "optimal"  # Checked, and proven to within tol.
    FEASIBLE = "feasible"  # Checked, but the bounds did not meet.
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    TIME_LIMIT = "time_limit"
    UNSAFE = "unsafe"  # The optimum of (2.22) as printed, whose rule fails on part of the support.
    FAILED = "failed"  # No solver gave an answer that passed the check.
    INVALID = "invalid"  # An item of a batch had bad input.
    INTERRUPTED = "interrupted"  # Ctrl-C came before this item of a batch was solved.

    def __repr__(self) -> str:
        return repr(self.value)
