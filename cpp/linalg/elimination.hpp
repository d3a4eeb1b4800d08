#pragma once

#include <utility>

#include "linalg/sparse.hpp"

namespace momentlp {

using SparseVector = std::vector<std::pair<Index, double>>;

// One entry of a vector whose indices increase.
double entry_of(const SparseVector& vector, Index at);

// Substitutes free variables out of the equations matrix v = rhs, by sparse Gaussian elimination.
// Each takes one row with it. Rows and columns keep their numbers.
class Elimination {
 public:
  Elimination() = default;
  // Tries the `free` columns in order. One stays if it depends on the earlier ones, or if the
  // matrix has filled in too far.
  Elimination(const Csc& matrix, std::span<const Index> free);

  // What is left of the matrix, transposed.
  const Csc& by_row() const { return by_row_; }
  // The row and the column of each substitution.
  const std::vector<std::pair<Index, Index>>& pivots() const { return pivots_; }

  bool is_gone(Index row) const { return pivot_of_[row] >= 0; }

  // The right-hand side after the same row operations. `work` is zeros, one for each row.
  SparseVector transformed(const SparseVector& rhs, Vector& work) const;
  // Appends the substituted variables to the `values` of the others, for a transformed `rhs`.
  void complete(const SparseVector& rhs, SparseVector& values) const;

 private:
  std::vector<std::pair<Index, Index>> pivots_;
  Csc multipliers_;    // For each pivot, what it subtracts from the other rows.
  Csc in_pivot_rows_;  // For each column, its entries in the rows of other columns' pivots.
  Vector diagonal_;
  Indices pivot_of_;  // By row, or -1.
  Csc by_row_;
};

}  // namespace momentlp
