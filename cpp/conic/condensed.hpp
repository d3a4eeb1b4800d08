#pragma once

#include "conic/program.hpp"

namespace momentlp {

// Solves equalities for variables that cost nothing and appear in no other equality, and
// substitutes those out. In (2.22) they are one of each pair s, t and the slacks of short rows:
// over half of what an interior-point solver would have to factorise.
class Condenser {
 public:
  explicit Condenser(ConeProgram full);

  // The rows of G stay as they are, so the cones do too.
  ConeProgram condensed() const;
  // The full program's variables, from those that are left.
  Vector expand(Values kept_values) const;

 private:
  struct Pivot {
    Index row, column;
    double value;
  };

  bool try_pivot(Index column, Accumulator& sums);
  void add_column(Index column, Accumulator& sums) const;

  ConeProgram full_;
  Csc rows_;  // A, transposed.
  std::vector<Pivot> pivots_;
  Indices pivot_of_row_;
  Csc substituted_;  // For each pivot, its column of G after the pivots before it.
  Indices kept_;     // The variables that are left.
};

}  // namespace momentlp
