#pragma once

#include <optional>

#include "linalg/sparse.hpp"

namespace momentlp::batch {

// A linear form is a column of a Csc whose rows are features, in any order.

// Sums multiples of forms, and drops what cancels to rounding.
class FormSum {
 public:
  explicit FormSum(Index features) : sums_(features) {}

  void add(Index feature, double value) { sums_.add(feature, value); }
  void add(const Csc& forms, Index which, double factor) {
    forms.for_each(which, [&](Index feature, double value) { add(feature, factor * value); });
  }
  // Appends factor times the sum to `forms`, and starts afresh.
  void close(Csc& forms, double factor = 1);

 private:
  Accumulator sums_;
};

// Solves matrix v = rhs, where `rhs` has a form for each row, and gives a form for each column.
// Nothing if the square matrix is singular, or too far from triangular to be worth it.
std::optional<Csc> solve_forms(const Csc& matrix, const Csc& transposed, const Csc& rhs);

}  // namespace momentlp::batch
