#pragma once

#include <optional>

#include "linalg/sparse.hpp"

namespace momentlp::recourse {

// The LU factors of some columns of a matrix. Most of an LP basis is triangular; that part is read
// from the matrix itself, so thousands of factors take little memory.
class Factor {
 public:
  // Nothing if the columns are singular. `by_row` is the matrix transposed.
  static std::optional<Factor> of(const Csc& matrix, const Csc& by_row,
                                  std::span<const Index> columns);

  // The columns, in the order in which the solves list their values.
  const Indices& columns() const { return columns_; }
  std::size_t bytes() const;

  // B values = rhs, which is overwritten.
  void solve(const Csc& matrix, std::span<double> rhs, std::span<double> values) const;
  // B' duals = costs, which are overwritten.
  void solve_transposed(const Csc& matrix, std::span<double> costs, std::span<double> duals) const;

 private:
  class Builder;

  // A pivot for each column. Those in [begin_, end_) are the nucleus, which is not triangular.
  Indices columns_, rows_;
  Vector pivots_;
  Index begin_ = 0, end_ = 0;
  Csc lower_, upper_;  // Indexed by row, and by pivot.
};

}  // namespace momentlp::recourse
