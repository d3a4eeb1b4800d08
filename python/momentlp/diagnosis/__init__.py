"""Why a problem is infeasible or unbounded, and how far a rule is from the best."""
