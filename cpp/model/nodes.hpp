#pragma once

#include <cmath>
#include <iterator>
#include <utility>

#include "model/problem.hpp"
#include "model/tolerances.hpp"

namespace momentlp {

// Walks a problem's numbers by node, which is anything that has a unit: the columns of x, those of
// y, the second-stage rows and the rows of X, in that order. The problem must outlive this object.
class Nodes {
 protected:
  explicit Nodes(const Problem& problem)
      : p_(problem),
        y_(problem.n()),
        row_(to_index(problem.c.size() + problem.d.size())),
        X_row_(to_index(row_ + problem.b.size())),
        rhs_size_(problem.b) {
    for (std::size_t at = 0; at < problem.b_z.values.size(); ++at) {
      double& entry = rhs_size_[problem.b_z.indices[at]];
      entry = std::abs(entry) + std::abs(problem.b_z.values[at]);
    }
  }

  Index node_count() const { return to_index(X_row_ + p_.X_lower.size()); }
  double cost_of(Index node) const { return node < y_ ? p_.c[node] : p_.d[node - y_]; }

  // Calls visit(row, column, value) for the matrix entries larger than `least`.
  template <class Visit>
  void for_each_entry(double least, Visit&& visit_any) const {
    const auto visit = [&](Index row, Index column, double value) {
      if (std::abs(value) > least) visit_any(row, column, value);
    };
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
    for (const auto& [terms, first_column] : {std::pair{&p_.A_z, 0}, std::pair{&p_.D_z, y_}}) {
      for (std::size_t at = 0; at < terms->values.size(); ++at) {
        visit(row_ + terms->rows[at], first_column + terms->columns[at], terms->values[at]);
      }
    }
  }

  // Calls visit(node, size) for the right-hand sides.
  template <class Visit>
  void for_each_limit(Visit&& visit) const {
    for (Index row = 0; row < p_.l(); ++row) {
      visit(row_ + row, rhs_size_[row]);
      // A support far wider than its mean is a stand-in too, unless that mean is rounding.
      const double share = std::abs(p_.b[row]) / rhs_size_[row];
      if (share > kRounding && share < 1e-3) visit(row_ + row, p_.b[row]);
    }
    for_each_end(X_row_, p_.X_lower, p_.X_upper, visit);
  }

  template <class Visit>
  void for_each_bound(Visit&& visit) const {
    for_each_end(0, p_.x_lower, p_.x_upper, visit);
    for_each_end(y_, p_.y_lower, p_.y_upper, visit);
  }

  const Problem& p_;
  Index y_, row_, X_row_;  // The first node of each kind.

 private:
  template <class Visit>
  static void for_each_end(Index first, const Vector& lower, const Vector& upper, Visit&& visit) {
    for (Index at = 0; at < std::ssize(lower); ++at) {
      visit(first + at, lower[at]);
      visit(first + at, upper[at]);
    }
  }

  Vector rhs_size_;
};

}  // namespace momentlp
