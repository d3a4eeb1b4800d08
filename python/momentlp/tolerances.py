"""Every numerical tolerance of the Python layer. The core's are in cpp/model/tolerances.hpp.

A relative tolerance is a share of the terms that make up a number. An absolute one applies to the
standard form, whose numbers are near 1.
"""

# The default relative gap between the bounds at which an answer is optimal.
GAP = 1e-7
# The same for rule="auto", and for advice: moments are seldom known better than this.
AUTO_GAP = 0.01
# The same for the plans that `choose` tries: held-out rows cannot tell finer ones apart.
FOLD_GAP = 1e-4
# The same where a sample is involved: its own error is larger.
SAMPLE_GAP = 1e-4
# The same for a figure that is only printed, to six digits.
PRINTED_GAP = 1e-5
# The same for one scenario's integer second stage, so that their sum stays within any `tol`.
RECOURSE_GAP = 1e-9
# Columns and cuts close the last of a gap slowly, so the cone program takes over at this one.
COLUMNS_GAP = 1e-4
# Double precision resolves no finer relative gap.
FINEST_GAP = 1e-14
# Near an optimum of zero, a relative gap is taken of this share of a typical cost.
FLOOR_SHARE = 1e-2
# Relative. A constraint may be violated by this much: 100 times what the solvers are asked for.
FEASIBILITY = 1e-7
# Relative. The least violation that is surely more than a checked answer's own rounding. A bound
# this far above a checked cost, or a cost this much owed to broken rows, shows that one is wrong.
DISAGREEMENT = 1e-6
# Relative. An interior point's ray or proof of infeasibility may miss its constraints by this.
INTERIOR_CERTIFICATE = 1e-6
# A constraint's terms count as at least its right-hand side, within these shares of its unit.
NOISE_FLOORS = 1e-4, 0.1
# Relative. An x that was copied from a printed table has lost its last digits.
COPIED = 1e-5
# Relative. What floating point leaves of a sum that should cancel.
ROUNDING = 1e-12
# Relative. What rounding can add to a Benders cut, which is lowered by this much.
CUT_ROUNDING = 4e-15

# Absolute. What HiGHS is asked for, and so the size of a value that counts as zero.
ZERO = 1e-9
# Absolute. The finest accuracy that the solvers take. Master problems use it, so that an x which
# meets a feasibility cut is feasible for the second stage.
FINEST = 1e-10
# Absolute. For the second stage's rows, and for what rounding an integer may move a row by.
SECOND_STAGE = 1e-8
# Absolute. The second stage is feasible if its rows miss by this much in all.
TOTAL_VIOLATION = 2e-9
# Absolute. A direction must lower the cost by this much to prove that there is no optimum.
DESCENT = 1e-6
# Absolute. An interior point, or the end of a cutting-plane method, misses a vertex by less.
NEARLY_WHOLE = 1e-3
# Absolute. A range of slopes this narrow is one value.
ONE_SLOPE = 1e-11
# Keeps a divisor from being zero.
TINY = 1e-300
