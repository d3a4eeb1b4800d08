#pragma once

#include <algorithm>
#include <cmath>

namespace momentlp {

// What a tolerance on a cost is relative to. The cost floor settles a cost near zero.
inline double cost_scale(double cost, double floor) {
  return std::max(std::abs(cost), 1e-2 * floor);
}

// Whether two bounds on the optimal cost agree to the relative tolerance `tol`.
inline bool gap_closed(double lower, double upper, double tol, double floor) {
  return std::isfinite(upper) && upper - lower <= tol * cost_scale(upper, floor);
}

}  // namespace momentlp
