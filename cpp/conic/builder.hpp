#pragma once

#include <array>
#include <cstdint>

#include "conic/program.hpp"

namespace momentlp {

// Builds a ConeProgram row by row: add the entries, each column once, then close the row.
class ConeBuilder {
 public:
  enum Kind : std::uint8_t { kEquality, kInequality, kCone, kNone };
  struct Row {
    Kind kind = kNone;
    Index at = 0;
  };

  // Returns the first of `count` new columns.
  Index add_columns(std::size_t count) {
    const Index first = to_index(cost_.size());
    cost_.resize(to_index(cost_.size() + count));
    return first;
  }
  double& cost(Index column) { return cost_[column]; }
  Index columns() const { return static_cast<Index>(cost_.size()); }
  Index rows(Kind kind) const { return static_cast<Index>(rhs_[kind].size()); }
  double rhs(Row row) const { return rhs_[row.kind][row.at]; }

  void add(Kind kind, Index column, double value) {
    if (value != 0) rows_[kind].push(column, value);
  }
  Row close(Kind kind, double rhs) {
    rows_[kind].close_column();
    rhs_[kind].push_back(rhs);
    return {kind, rows(kind) - 1};
  }

  // Moves the matrices into a program. The right-hand sides are copied, so `rhs` still works.
  ConeProgram take();

 private:
  Vector cost_;
  std::array<Csc, kNone> rows_;
  std::array<Vector, kNone> rhs_;
};

}  // namespace momentlp
