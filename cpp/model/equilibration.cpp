#include "model/equilibration.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

#include "model/nodes.hpp"

namespace momentlp {
namespace {

constexpr int kMostPasses = 40;
constexpr double kSettledExponent = 0.1;
constexpr double kLargestExponent = 500;
constexpr double kSmallestBelowTypical = 10;
constexpr double kMostLowering = 24;
// Numbers from here up mean "no limit", and set a unit only where nothing else does.
constexpr double kStandIn = 1e20;
// Up to these sizes, a matrix entry and any other number may be noise, as cos(pi / 2) is.
constexpr double kFaintEntry = 1e-7;
constexpr double kFaintSize = 1e-9;
constexpr double kFadingEntry = 1e-3;
// An entry this many powers of two below its row is rounding, whatever the rest of the row.
constexpr double kRoundingBelow = 44;
constexpr double kOutlier = 6;
constexpr double kOrdinaryBelowTypical = 13;

// log2|value| to within 0.09, from the bits.
double exponent_of(double value) {
  return static_cast<double>(std::bit_cast<std::uint64_t>(std::abs(value)) >> 32U) * 0x1p-20 - 1023;
}

double power_of_two(double exponent) {
  const auto whole = std::llround(std::clamp(exponent, -kLargestExponent, kLargestExponent));
  return std::bit_cast<double>(static_cast<std::uint64_t>(whole + 1023) << 52U);
}

// Of a size that is neither noise nor a stand-in for infinity.
bool is_ordinary(double value) { return std::abs(value) >= 1e-3 && std::abs(value) <= 1e6; }

// The median exponent, lowered so that small numbers stay clear of the solvers' tolerances even
// where most of the others are stand-ins for infinity. The smallest `ordinary` number always does.
double typical_exponent(Vector& exponents, double ordinary) {
  const auto middle = exponents.begin() + (std::ssize(exponents) - 1) / 2;
  std::nth_element(exponents.begin(), middle, exponents.end());
  const double smallest = *std::min_element(exponents.begin(), middle + 1);
  return std::min(std::clamp(smallest + kSmallestBelowTypical, *middle - kMostLowering, *middle),
                  ordinary + kOrdinaryBelowTypical);
}

// Finds exponents with log2|entry| near row's - column's, in the least-squares sense.
//
// With a `least_entry` above 0, smaller entries have no say, nor do other numbers that are faint.
class Equilibration : Nodes {
 public:
  Equilibration(const Problem& problem, double least_entry)
      : Nodes(problem),
        least_entry_(least_entry),
        least_size_(least_entry > 0 ? kFaintSize : 0),
        exponent_(node_count()),
        parent_(exponent_.size()) {
    balance();
    anchor();
    if (least_entry > 0) {
      lift_faint_rows();
      lift_big_m_rows();
    }
  }

  Units units() const {
    const auto slice = [&](Index begin, Index size) {
      Vector result(size);
      for (Index at = 0; at < size; ++at) result[at] = power_of_two(exponent_[begin + at]);
      return result;
    };
    Units result{slice(0, p_.n()), slice(y_, p_.k()), slice(row_, p_.l()),
                 slice(X_row_, p_.X.rows)};
    for (Index column = 0; column < p_.n(); ++column) {
      if (p_.integer[column] != 0) result.x[column] = 1;
    }
    for (Index q = 0; q < std::ssize(p_.y_integer); ++q) {
      if (p_.y_integer[q] != 0) result.y[q] = 1;
    }
    Vector costs;
    double ordinary = kInfinity;
    for (const auto& range : {std::pair{least_size_, kStandIn}, std::pair{0.0, kInfinity}}) {
      const auto note = [&](double cost, double unit) {
        if (!(std::abs(cost) > range.first && std::abs(cost) < range.second)) return;
        costs.push_back(exponent_of(cost * unit));
        if (is_ordinary(cost)) ordinary = std::min(ordinary, costs.back());
      };
      for (Index column = 0; column < p_.n(); ++column) note(p_.c[column], result.x[column]);
      for (Index q = 0; q < p_.k(); ++q) note(p_.d[q], result.y[q]);
      for (Index j = 0; j < p_.m(); ++j) {
        p_.d_z.for_each(j, [&](Index q, double value) { note(value, result.y[q]); });
      }
      if (!costs.empty()) break;
    }
    if (!costs.empty()) result.cost = power_of_two(typical_exponent(costs, ordinary));
    return result;
  }

  // Whether any number looks like noise.
  bool sees_noise() const {
    const auto any_below = [](double least, const auto&... vectors) {
      const auto faint = [=](double value) { return value != 0 && std::abs(value) <= least; };
      return (std::any_of(vectors.begin(), vectors.end(), faint) || ...);
    };
    return any_below(kFaintEntry, p_.A.values, p_.D.values, p_.X.values, p_.A_z.values,
                     p_.D_z.values) ||
           any_below(kFaintSize, p_.c, p_.d, p_.b, p_.b_z.values, p_.x_lower, p_.x_upper,
                     p_.y_lower, p_.y_upper, p_.X_lower, p_.X_upper);
  }

  // How far the scaled numbers are from 1, in all. An outlier counts only up to a cap.
  double misfit() const {
    double sum = 0;
    const auto add = [&](double value, double unit_exponent) {
      if (value == 0 || std::isinf(value)) return;
      const double exponent = exponent_of(value) - unit_exponent;
      sum += std::min(std::abs(exponent), exponent > 0 ? 4 * kOutlier : kOutlier);
    };
    for_each_entry(0, [&](Index row, Index column, double value) {
      add(value, exponent_[row] - exponent_[column]);
    });
    const auto add_size = [&](Index node, double size) { add(size, exponent_[node]); };
    for_each_limit(add_size);
    for_each_bound(add_size);
    const double cost = exponent_of(units().cost);
    for (Index node = 0; node < row_; ++node) add(cost_of(node), cost - exponent_[node]);
    return sum;
  }

 private:
  Index root(Index node) {
    while (parent_[node] != node) node = parent_[node] = parent_[parent_[node]];
    return node;
  }

  // Conjugate gradients on the normal equations, as in Curtis and Reid's scaling.
  void balance() {
    const std::size_t size = exponent_.size();
    Vector count(size), residual(size), direction(size), product(size);
    std::iota(parent_.begin(), parent_.end(), 0);
    for_each_entry(least_entry_, [&](Index row, Index column, double value) {
      count[row] += 1;
      count[column] += 1;
      residual[row] += exponent_of(value);
      residual[column] -= exponent_of(value);
      const Index joined = root(column);
      parent_[root(row)] = joined;
    });
    double previous = kInfinity;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      double norm = 0;
      double largest = 0;
      for (std::size_t node = 0; node < size; ++node) {
        const double step = residual[node] / std::max(count[node], 1.0);
        norm += step * residual[node];
        largest = std::max(largest, std::abs(step));
      }
      if (largest < kSettledExponent) break;
      for (std::size_t node = 0; node < size; ++node) {
        direction[node] =
            residual[node] / std::max(count[node], 1.0) + norm / previous * direction[node];
        product[node] = count[node] * direction[node];
      }
      for_each_entry(least_entry_, [&](Index row, Index column, double) {
        product[row] -= direction[column];
        product[column] -= direction[row];
      });
      const double curvature =
          std::inner_product(direction.begin(), direction.end(), product.begin(), 0.0);
      if (!(curvature > 0)) break;
      for (std::size_t node = 0; node < size; ++node) {
        exponent_[node] += norm / curvature * direction[node];
        residual[node] -= norm / curvature * product[node];
      }
      previous = norm;
    }
  }

  // The matrix leaves one exponent free in each connected part. It is set so that the typical
  // right-hand side is near 1; failing that the typical bound, and failing that the typical cost.
  void anchor() {
    std::vector<std::pair<Index, double>> votes;
    std::vector<bool> settled(exponent_.size());
    Vector shift(exponent_.size());
    Vector exponents;
    Vector ordinary(exponent_.size(), kInfinity);
    const auto note = [&](Index node, double size) {
      if (!is_ordinary(size)) return;
      double& smallest = ordinary[root(node)];
      smallest = std::min(smallest, exponent_of(size) - exponent_[node]);
    };
    for_each_limit(note);
    for_each_bound(note);
    std::pair<double, double> range;
    const auto vote = [&](Index node, double size) {
      if (std::abs(size) > range.first && std::abs(size) < range.second && !settled[root(node)]) {
        votes.emplace_back(root(node), exponent_of(size) - exponent_[node]);
      }
    };
    const auto settle = [&] {
      const auto by_part = [](const auto& a, const auto& b) { return a.first < b.first; };
      if (!std::is_sorted(votes.begin(), votes.end(), by_part)) {
        std::sort(votes.begin(), votes.end(), by_part);
      }
      for (auto begin = votes.begin(); begin != votes.end();) {
        const auto end = std::upper_bound(begin, votes.end(), *begin, by_part);
        exponents.clear();
        for (auto at = begin; at != end; ++at) exponents.push_back(at->second);
        shift[begin->first] = typical_exponent(exponents, ordinary[begin->first]);
        settled[begin->first] = true;
        begin = end;
      }
      votes.clear();
    };
    for (const auto& next : {std::pair{least_size_, kStandIn}, std::pair{0.0, kInfinity}}) {
      range = next;
      for_each_limit(vote);
      settle();
      for_each_bound(vote);
      settle();
    }
    anchor_by_cost(settled, shift);
    for (Index node = 0; node < std::ssize(exponent_); ++node) exponent_[node] += shift[root(node)];
  }

  void anchor_by_cost(const std::vector<bool>& settled, Vector& shift) {
    Vector known;
    for (Index node = 0; node < row_; ++node) {
      if (std::abs(cost_of(node)) <= least_size_ || !settled[root(node)]) continue;
      known.push_back(exponent_of(cost_of(node)) + exponent_[node] + shift[root(node)]);
    }
    const double typical = known.empty() ? 0 : typical_exponent(known, kInfinity);
    for (Index node = 0; node < row_; ++node) {
      if (cost_of(node) == 0 || settled[root(node)]) continue;
      shift[root(node)] = typical - exponent_of(cost_of(node)) - exponent_[node];
    }
  }

  // A row whose numbers are all faint is no noise, but is written in small units.
  void lift_faint_rows() {
    Vector largest(exponent_.size(), -kInfinity);
    const auto note = [&](Index row, double value, double unit_exponent) {
      if (value == 0 || std::isinf(value)) return;
      largest[row] = std::max(largest[row], exponent_of(value) + unit_exponent);
    };
    for_each_entry(
        0, [&](Index row, Index column, double value) { note(row, value, exponent_[column]); });
    for_each_limit([&](Index row, double size) { note(row, size, 0); });
    for (Index row = row_; row < std::ssize(exponent_); ++row) {
      if (std::isfinite(largest[row])) exponent_[row] = std::min(exponent_[row], largest[row]);
    }
  }

  // Beside the M of y <= M x, with x an integer, the coefficient of y looks like noise. Yet at
  // x = 0 it is the whole row, so it must stay clear of the solvers' tolerances.
  void lift_big_m_rows() {
    Vector largest(exponent_.size(), -kInfinity);
    std::vector<bool> has_integer(exponent_.size());
    for_each_entry(0, [&](Index row, Index column, double value) {
      if (column < y_ && p_.integer[column] != 0) {
        has_integer[row] = true;
      } else {
        largest[row] = std::max(largest[row], exponent_of(value) + exponent_[column]);
      }
    });
    for (Index row = row_; row < std::ssize(exponent_); ++row) {
      const double below = exponent_[row] - largest[row];
      if (has_integer[row] && below > kSmallestBelowTypical && below < kRoundingBelow) {
        exponent_[row] = largest[row];
      }
    }
  }

  double least_entry_, least_size_;
  Vector exponent_;
  Indices parent_;
};

}  // namespace

// A tiny number is either in small units, and then fits with the rest, or noise, which would drag
// every unit near it far off.
Units choose_units(const Problem& problem) {
  const Equilibration all(problem, 0);
  if (!all.sees_noise()) return all.units();
  const Equilibration clean(problem, kFaintEntry);
  const double misfit = clean.misfit();
  if (!(misfit < all.misfit())) return all.units();
  // Entries that fade away, as a kernel's do, leave no gap between the noise and the rest.
  const Equilibration coarse(problem, kFadingEntry);
  return (coarse.misfit() < misfit ? coarse : clean).units();
}

}  // namespace momentlp
