#pragma once

#include <cstdint>
#include <vector>

#include "linalg/sparse.hpp"

namespace momentlp {

// The sign of a row's slack: A x + D y + sense * slack = b, with slack >= 0.
enum Sense : std::int8_t { kAtLeast = -1, kEqual = 0, kAtMost = 1 };

// The entries of all the A_j, or of all the D_j. Those of A_j lie in [starts[j], starts[j + 1]), by
// row, then column.
struct Terms {
  Indices starts{0};
  Indices rows;
  Indices columns;
  Vector values;

  // Calls visit(row, column, value) for each entry of A_j.
  template <class Visit>
  void for_each(Index j, Visit&& visit) const {
    for (Index at = starts[j]; at < starts[j + 1]; ++at) visit(rows[at], columns[at], values[at]);
  }
};

// min c'x + E[(d + d_z z)'y]   s.t.   (A + sum_j z_j A_j) x + D y  (sense)  b + b_z z,
// with bounds on x and y, and X_lower <= X x <= X_upper. Mirrors Python's ProblemData.
struct Problem {
  Vector c, d, b;
  Csc A, D, b_z, d_z;
  Terms A_z;
  std::vector<std::int8_t> sense;
  Vector x_lower, x_upper, y_lower, y_upper;
  Csc X;
  Vector X_lower, X_upper;
  std::vector<std::uint8_t> integer;
  // For the classical model alone: D(z) = D + sum_j z_j D_j, and which y are integers. Where a
  // problem has neither, they may be empty, whatever m and k are.
  Terms D_z;
  std::vector<std::uint8_t> y_integer;
  // The slopes of y in z that a rule must leave at zero: k x m, or with no entries at all.
  Csc hidden;

  bool hides(Index q, Index j) const { return !hidden.values.empty() && hidden.at(q, j) != 0; }

  Index n() const { return A.columns(); }
  Index k() const { return D.columns(); }
  Index l() const { return D.rows; }
  Index m() const { return b_z.columns(); }

  // Requires that every size and index is consistent, so that loops need no further checks.
  void validate() const;
};

}  // namespace momentlp
