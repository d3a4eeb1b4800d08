#include "model/standard.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <iterator>
#include <numeric>
#include <utility>

namespace momentlp {
namespace {

constexpr int kMostPasses = 40;
constexpr double kSettledExponent = 0.1;
constexpr double kLargestExponent = 500;
constexpr double kSmallestBelowTypical = 10;
constexpr double kMostLowering = 24;
// Numbers from here up mean "no limit", and set a unit only where nothing else does.
constexpr double kStandIn = 1e20;
// A sum this small beside its terms is what rounding left of a zero.
constexpr double kCancelled = 1e-15;

// log2|value| to within 0.09, from the bits.
double exponent_of(double value) {
  return static_cast<double>(std::bit_cast<std::int64_t>(std::abs(value)) >> 32) * 0x1p-20 - 1023;
}

double power_of_two(double exponent) {
  const auto whole = std::llround(std::clamp(exponent, -kLargestExponent, kLargestExponent));
  return std::bit_cast<double>((whole + 1023) << 52);
}

// The median exponent, lowered so that small numbers stay clear of the solvers' tolerances even
// where most of the others are stand-ins for infinity.
double typical_exponent(Vector& exponents) {
  const auto middle = exponents.begin() + (std::ssize(exponents) - 1) / 2;
  std::nth_element(exponents.begin(), middle, exponents.end());
  const double smallest = *std::min_element(exponents.begin(), middle + 1);
  return std::clamp(smallest + kSmallestBelowTypical, *middle - kMostLowering, *middle);
}

// constant += slopes * center, then slopes *= radius.
void substitute(Vector& constant, Csc& slopes, Values center, Values radius) {
  Vector size(constant.size());
  Csc scaled;
  scaled.rows = slopes.rows;
  for (Index j = 0; j < slopes.columns(); ++j) {
    slopes.for_each(j, [&](Index row, double value) {
      constant[row] += value * center[j];
      size[row] += std::abs(value * center[j]);
      if (value * radius[j] != 0) scaled.push(row, value * radius[j]);
    });
    scaled.close_column();
  }
  for (std::size_t row = 0; row < size.size(); ++row) {
    if (std::abs(constant[row]) < kCancelled * size[row]) constant[row] = 0;
  }
  slopes = std::move(scaled);
}

void substitute(Csc& A, Terms& A_z, Values center, Values radius) {
  if (A_z.values.empty()) return;
  std::vector<std::vector<std::pair<Index, double>>> entries(A.columns());
  Terms scaled;
  for (Index j = 0; j < std::ssize(center); ++j) {
    A_z.for_each(j, [&](Index row, Index column, double value) {
      entries[column].emplace_back(row, value * center[j]);
      if (value * radius[j] == 0) return;
      scaled.rows.push_back(row);
      scaled.columns.push_back(column);
      scaled.values.push_back(value * radius[j]);
    });
    scaled.starts.push_back(to_index(scaled.values.size()));
  }
  Csc sum;
  sum.rows = A.rows;
  for (Index column = 0; column < A.columns(); ++column) {
    auto& list = entries[column];
    A.for_each(column, [&](Index row, double value) { list.emplace_back(row, value); });
    std::sort(list.begin(), list.end());
    for (auto entry = list.begin(); entry != list.end();) {
      const Index row = entry->first;
      double total = 0;
      double size = 0;
      for (; entry != list.end() && entry->first == row; ++entry) {
        total += entry->second;
        size += std::abs(entry->second);
      }
      if (std::abs(total) > kCancelled * size) sum.push(row, total);
    }
    sum.close_column();
  }
  A = std::move(sum);
  A_z = std::move(scaled);
}

// Finds exponents with log2|entry| near row's - column's, in the least-squares sense. Nodes are the
// columns of x, those of y, the second-stage rows and the rows of X, in that order.
class Equilibration {
 public:
  explicit Equilibration(const Problem& problem)
      : p_(problem),
        y_(problem.n()),
        row_(to_index(problem.c.size() + problem.d.size())),
        X_row_(to_index(row_ + problem.b.size())),
        exponent_(to_index(X_row_ + problem.X_lower.size())),
        parent_(exponent_.size()) {
    balance();
    anchor();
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
    Vector costs;
    for (const double limit : {kStandIn, kInfinity}) {
      const auto note = [&](double cost, double unit) {
        if (cost != 0 && std::abs(cost) < limit) costs.push_back(exponent_of(cost * unit));
      };
      for (Index column = 0; column < p_.n(); ++column) note(p_.c[column], result.x[column]);
      for (Index q = 0; q < p_.k(); ++q) note(p_.d[q], result.y[q]);
      for (Index j = 0; j < p_.m(); ++j) {
        p_.d_z.for_each(j, [&](Index q, double value) { note(value, result.y[q]); });
      }
      if (!costs.empty()) break;
    }
    if (!costs.empty()) result.cost = power_of_two(typical_exponent(costs));
    return result;
  }

 private:
  template <class Visit>
  void for_each_entry(Visit&& visit) const {
    const auto walk = [&](const Csc& matrix, Index first_row, Index first_column) {
      for (Index column = 0; column < matrix.columns(); ++column) {
        matrix.for_each(column, [&](Index row, double value) {
          visit(first_row + row, first_column + column, value);
        });
      }
    };
    walk(p_.A, row_, 0);
    walk(p_.D, row_, y_);
    walk(p_.X, X_row_, 0);
    for (std::size_t at = 0; at < p_.A_z.values.size(); ++at) {
      visit(row_ + p_.A_z.rows[at], p_.A_z.columns[at], p_.A_z.values[at]);
    }
  }

  Index root(Index node) {
    while (parent_[node] != node) node = parent_[node] = parent_[parent_[node]];
    return node;
  }

  // Conjugate gradients on the normal equations, as in Curtis and Reid's scaling.
  void balance() {
    const std::size_t size = exponent_.size();
    Vector count(size), residual(size), direction(size), product(size);
    std::iota(parent_.begin(), parent_.end(), 0);
    for_each_entry([&](Index row, Index column, double value) {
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
      for_each_entry([&](Index row, Index column, double) {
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
    double limit = kStandIn;
    const auto vote = [&](Index node, double size) {
      if (size != 0 && std::abs(size) < limit && !settled[root(node)]) {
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
        shift[begin->first] = typical_exponent(exponents);
        settled[begin->first] = true;
        begin = end;
      }
      votes.clear();
    };
    Vector size(p_.b);
    for (std::size_t at = 0; at < p_.b_z.values.size(); ++at) {
      double& entry = size[p_.b_z.indices[at]];
      entry = std::abs(entry) + std::abs(p_.b_z.values[at]);
    }
    const auto vote_bounds = [&](Index first, const Vector& lower, const Vector& upper) {
      for (Index at = 0; at < std::ssize(lower); ++at) {
        vote(first + at, lower[at]);
        vote(first + at, upper[at]);
      }
    };
    for (const double next_limit : {kStandIn, kInfinity}) {
      limit = next_limit;
      for (Index row = 0; row < p_.l(); ++row) {
        vote(row_ + row, size[row]);
        // A support far wider than its mean is a stand-in too, unless that mean is rounding.
        const double share = std::abs(p_.b[row]) / size[row];
        if (share > 1e-12 && share < 1e-3) vote(row_ + row, p_.b[row]);
      }
      vote_bounds(X_row_, p_.X_lower, p_.X_upper);
      settle();
      vote_bounds(0, p_.x_lower, p_.x_upper);
      vote_bounds(y_, p_.y_lower, p_.y_upper);
      settle();
    }
    anchor_by_cost(settled, shift);
    for (Index node = 0; node < std::ssize(exponent_); ++node) exponent_[node] += shift[root(node)];
  }

  void anchor_by_cost(const std::vector<bool>& settled, Vector& shift) {
    const auto cost_of = [&](Index node) { return node < y_ ? p_.c[node] : p_.d[node - y_]; };
    Vector known;
    for (Index node = 0; node < row_; ++node) {
      if (cost_of(node) == 0 || !settled[root(node)]) continue;
      known.push_back(exponent_of(cost_of(node)) + exponent_[node] + shift[root(node)]);
    }
    const double typical = known.empty() ? 0 : typical_exponent(known);
    for (Index node = 0; node < row_; ++node) {
      if (cost_of(node) == 0 || settled[root(node)]) continue;
      shift[root(node)] = typical - exponent_of(cost_of(node)) - exponent_[node];
    }
  }

  const Problem& p_;
  Index y_, row_, X_row_;
  Vector exponent_;
  Indices parent_;
};

void scale(Csc& matrix, const Vector& row_unit, const Vector* column_unit) {
  for (Index column = 0; column < matrix.columns(); ++column) {
    const double factor = column_unit != nullptr ? (*column_unit)[column] : 1;
    for (Index at = matrix.starts[column]; at < matrix.starts[column + 1]; ++at) {
      matrix.values[at] *= factor / row_unit[matrix.indices[at]];
    }
  }
}

void divide(Vector& values, const Vector& unit) {
  for (std::size_t at = 0; at < values.size(); ++at) values[at] /= unit[at];
}

Vector price_units(const Vector& unit, double cost) {
  Vector result(unit.size(), cost);
  divide(result, unit);
  return result;
}

void apply(const Units& units, Problem& p) {
  scale(p.A, units.row, &units.x);
  scale(p.D, units.row, &units.y);
  scale(p.X, units.X_row, &units.x);
  scale(p.b_z, units.row, nullptr);
  for (std::size_t at = 0; at < p.A_z.values.size(); ++at) {
    p.A_z.values[at] *= units.x[p.A_z.columns[at]] / units.row[p.A_z.rows[at]];
  }
  const Vector y_price = price_units(units.y, units.cost);
  scale(p.d_z, y_price, nullptr);
  divide(p.d, y_price);
  divide(p.c, price_units(units.x, units.cost));
  divide(p.b, units.row);
  for (Vector* bound : {&p.x_lower, &p.x_upper}) divide(*bound, units.x);
  for (Vector* bound : {&p.y_lower, &p.y_upper}) divide(*bound, units.y);
  for (Vector* bound : {&p.X_lower, &p.X_upper}) divide(*bound, units.X_row);
}

}  // namespace

Standard standardise(Problem problem, Values center, Values radius) {
  require(std::ssize(center) == problem.m() && std::ssize(radius) == problem.m(),
          "center and radius need one entry for each z");
  substitute(problem.b, problem.b_z, center, radius);
  substitute(problem.d, problem.d_z, center, radius);
  substitute(problem.A, problem.A_z, center, radius);
  bool finite = true;
  for (const Vector* values :
       {&problem.c, &problem.d, &problem.b, &problem.A.values, &problem.D.values, &problem.X.values,
        &problem.b_z.values, &problem.d_z.values, &problem.A_z.values}) {
    for (const double value : *values) finite = finite && std::isfinite(value);
  }
  require(finite, "the problem's data overflow at the given z");
  Units units = Equilibration(problem).units();
  apply(units, problem);
  return {std::move(problem), std::move(units)};
}

}  // namespace momentlp
