#pragma once

#include <optional>

#include "linalg/sparse.hpp"

namespace momentlp::recourse {

// The sparse LU factors of a basis B, which is some columns of a matrix. Most of an LP basis is
// triangular. That part is not copied but read from the matrix, so thousands of factors fit in
// little memory.
class Factor {
 public:
  // Returns nothing if B is singular. There must be one column for each row. `by_row` is the matrix
  // transposed.
  static std::optional<Factor> of(const Csc& matrix, const Csc& by_row,
                                  std::span<const Index> columns);

  // The columns, in the order in which the solves list their values.
  const Indices& columns() const { return columns_; }
  std::size_t bytes() const;

  // Solves B values = rhs, and overwrites `rhs`.
  void solve(const Csc& matrix, std::span<double> rhs, std::span<double> values) const;
  // Solves B' duals = costs, and overwrites `costs`.
  void solve_transposed(const Csc& matrix, std::span<double> costs, std::span<double> duals) const;

 private:
  class Builder;

  // A pivot for each column. Those in [begin_, end_) are the nucleus, which is not triangular.
  Indices columns_, rows_;
  Vector pivots_;
  Index begin_ = 0, end_ = 0;
  Csc lower_, upper_;  // L and U of the nucleus. L's entries are indexed by row, and U's by pivot.
};

}  // namespace momentlp::recourse
