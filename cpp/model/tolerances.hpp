#pragma once

// Every numerical tolerance of the core. A relative one is a share of the terms that make up a
// number. An absolute one applies to the standard form, whose numbers are near 1.

#include <algorithm>

namespace momentlp {

// Rounding: what floating point leaves of a zero. It grows with the length of the computation.

// Relative. A sum of the user's own numbers. Anything more is data, and must be kept.
inline constexpr double kDataRounding = 1e-15;
// Absolute, or relative in one short sum. An entry this small is dropped to keep a vector sparse.
inline constexpr double kNoise = 1e-14;
// Beside the largest number of an elimination. It must be tiny, or one high penalty would excuse
// errors in all small prices.
inline constexpr double kEliminationNoise = 1e-13;
// Relative. Two numbers that differ by this much are equal.
inline constexpr double kRounding = 1e-12;
// Relative. A sum of values that came from solving with a basis, such as a reduced cost.
inline constexpr double kBasisRounding = 1e-11;
// Absolute. A matrix with no larger pivot is singular.
inline constexpr double kSingularPivot = 1e-12;
// Absolute. The simplex method passes over a smaller pivot.
inline constexpr double kLeastPivot = 1e-9;
// Absolute. Added to both diagonals of a Newton system. Its square must not be lost in rounding.
inline constexpr double kRegularisation = 1e-8;
// Absolute. What an interior point method leaves of a slope that should be zero.
inline constexpr double kInteriorNoise = 1e-11;
// Relative. A second moment may fall this far short of the squared mean, as in Python's Moments.
inline constexpr double kSecondMomentRounding = 1e-9;

// Progress: when a search has something left to gain.

// Relative. A slope that gains less than this gains nothing.
inline constexpr double kNoGain = 1e-10;
// Relative. Bases whose bounds on the cost differ by less are tied, so each may be the optimal one.
inline constexpr double kTie = 1e-9;
// Relative. The least violation or improvement that is handed to an LP. It lies just above HiGHS's
// own tolerances, so that HiGHS acts on it.
inline constexpr double kSignificant = 2e-9;
// Relative. A row with less slack than this binds.
inline constexpr double kBindingMargin = 1e-6;

// Feasibility: how far a solution may break its constraints.

// Absolute. For a stored basis of the second stage. HiGHS is given the same tolerance.
inline constexpr double kBasisFeasibility = 5e-9;
// Absolute and relative. For what HiGHS has just returned, which it judged in its own scaling.
inline constexpr double kSolverFeasibility = 1e-7;
// Absolute and relative. For the duals of a pricing LP.
inline constexpr double kDualFeasibility = 1e-8;
// Relative. For the duals of an interior point. Those that miss by more prove nothing.
inline constexpr double kInteriorDualFeasibility = 1e-6;
// Relative. The share of its cost that a conic answer in a batch may owe to broken constraints.
inline constexpr double kCostOfViolations = 1e-7;
// Relative. A batch leaves closer cases of infeasibility to the single solve, so that they agree.
inline constexpr double kInfeasibilityMargin = 1e-5;

// The check of a rule over the support.

// Relative. Toward a far end of z, a row is forgiven only this error in its slope.
inline constexpr double kSlopeRounding = 1e-9;
// The same for the piecewise rule, whose slopes come from an interior point.
inline constexpr double kInteriorSlopeRounding = 1e-8;
// Terms that cancel at the mean count at this weight: enough to cover their rounding, and too
// little to hide a violation when the support lies far from zero.
inline constexpr double kCancellingWeight = 1e-7;

// The size below which a row's terms, or a variable, are judged in absolute terms.
inline double noise_floor(double unit, double own_size) {
  return own_size == 0 ? 0.1 * unit : std::min(std::max(own_size, 1e-4 * unit), 0.1 * unit);
}

}  // namespace momentlp
