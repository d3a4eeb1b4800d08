#include "linalg/certificates.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

double largest(Values values) {
  double most = 0;
  for (const double value : values) most = std::max(most, std::abs(value));
  return most;
}

// Whether holds(value, size of its terms, lower, upper) is true of every column and every row.
template <class Test>
bool everywhere(const LinearProgram& lp, Values point, Test&& holds) {
  require(point.size() == lp.cost.size(), "the point does not match the LP");
  Vector value(lp.rows());
  Vector size(lp.rows());
  for (Index column = 0; column < lp.columns(); ++column) {
    const double own = point[column];
    if (!holds(own, std::abs(own), lp.lower[column], lp.upper[column])) return false;
    lp.for_each(column, [&](Index row, double entry) {
      value[row] += entry * own;
      size[row] += std::abs(entry * own);
    });
  }
  for (Index row = 0; row < lp.rows(); ++row) {
    if (!holds(value[row], size[row], lp.row_lower[row], lp.row_upper[row])) return false;
  }
  return true;
}

bool fails_by_itself(const LinearProgram& lp) {
  Vector least(lp.rows());
  Vector most(lp.rows());
  for (Index column = 0; column < lp.columns(); ++column) {
    if (lp.lower[column] > lp.upper[column]) return true;
    lp.for_each(column, [&](Index row, double entry) {
      least[row] += entry * (entry > 0 ? lp.lower : lp.upper)[column];
      most[row] += entry * (entry > 0 ? lp.upper : lp.lower)[column];
    });
  }
  for (Index row = 0; row < lp.rows(); ++row) {
    const double low = std::max(least[row], lp.row_lower[row]);
    const double high = std::min(most[row], lp.row_upper[row]);
    if (low - high > kRounding * (1 + std::abs(low))) return true;
  }
  return false;
}

}  // namespace

void LinearProgram::validate() const {
  const auto outside = [&](Index row) { return row < 0 || row >= rows(); };
  require(!starts.empty() && starts.front() == 0 && std::ranges::is_sorted(starts) &&
              starts.back() == std::ssize(indices) && indices.size() == values.size() &&
              std::ranges::none_of(indices, outside),
          "the LP's matrix is damaged");
  require(cost.size() + 1 == starts.size() && lower.size() == cost.size() &&
              upper.size() == cost.size() && row_upper.size() == row_lower.size(),
          "the LP's vectors do not match its matrix");
}

bool is_feasible(const LinearProgram& lp, Values point) {
  return everywhere(lp, point, [](double value, double size, double lower, double upper) {
    return std::isfinite(value) && std::max(lower - value, value - upper) <=
                                       kSolverFeasibility * (size + noise_floor(1, 0));
  });
}

double dual_bound(const LinearProgram& lp, Values primal, Values duals, Values cost_units) {
  require(primal.size() == lp.cost.size() && duals.size() == lp.row_lower.size() &&
              (cost_units.empty() || cost_units.size() == primal.size()),
          "the solution does not match the LP");
  double bound = 0;
  Vector usable(duals.size());
  for (Index row = 0; row < lp.rows(); ++row) {
    const double side = duals[row] > 0 ? lp.row_lower[row] : lp.row_upper[row];
    if (!std::isfinite(side)) continue;
    usable[row] = duals[row];
    bound += duals[row] * side;
  }
  double spent = 0;
  for (std::size_t at = 0; at < primal.size(); ++at) spent += std::abs(lp.cost[at] * primal[at]);
  for (Index column = 0; column < lp.columns(); ++column) {
    const double unit = cost_units.empty() ? 1 : cost_units[column];
    double reduced = lp.cost[column];
    double size = reduced != 0 ? std::abs(reduced) : unit;
    lp.for_each(column, [&](Index row, double entry) {
      reduced -= entry * usable[row];
      size += std::abs(entry * usable[row]);
    });
    if (reduced == 0) continue;
    const double at_bound = reduced * (reduced > 0 ? lp.lower : lp.upper)[column];
    const double noise = kSolverFeasibility * size + kBasisRounding * unit * std::min(spent, 1.0);
    const double at_primal = -std::abs(reduced * primal[column]);
    bound += std::abs(reduced) <= noise ? std::max(at_bound, at_primal) : at_bound;
  }
  return std::isnan(bound) ? -kInfinity : bound;
}

bool is_ray(const LinearProgram& lp, Values direction) {
  const double length = largest(direction);
  const auto unblocked = [&](double move, double size, double lower, double upper) {
    return std::isinf(move > 0 ? upper : lower) ||
           std::abs(move) <= kSolverFeasibility * (length + size);
  };
  if (!everywhere(lp, direction, unblocked)) return false;
  double slope = 0;
  double size = 0;
  for (std::size_t at = 0; at < direction.size(); ++at) {
    slope += lp.cost[at] * direction[at];
    size += std::abs(lp.cost[at] * direction[at]);
  }
  return slope < -kRounding * size;
}

bool proves_infeasible(const LinearProgram& lp, Values weights) {
  if (weights.empty()) return fails_by_itself(lp);
  require(weights.size() == lp.row_lower.size(), "the weights do not match the LP");
  const double length = largest(weights);
  double shortfall = 0;
  double size = length;
  const auto add = [&](double rate, double lower, double upper) {
    const double side = rate > 0 ? lower : upper;
    if (std::isinf(side)) return std::abs(rate) <= kSolverFeasibility * length;
    if (std::abs(rate) > kRounding * length) {
      shortfall += rate * side;
      size += std::abs(rate * side);
    }
    return true;
  };
  for (Index row = 0; row < lp.rows(); ++row) {
    if (!add(weights[row], lp.row_lower[row], lp.row_upper[row])) return false;
  }
  for (Index column = 0; column < lp.columns(); ++column) {
    double rate = 0;
    lp.for_each(column, [&](Index row, double entry) { rate -= entry * weights[row]; });
    if (!add(rate, lp.lower[column], lp.upper[column])) return false;
  }
  return shortfall > kRounding * size;
}

}  // namespace momentlp
