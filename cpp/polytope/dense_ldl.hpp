#pragma once

#include "runtime/budget.hpp"

namespace momentlp::polytope {

// L D L' of a dense symmetric matrix whose first `positive` pivots are positive, and the rest
// negative.
class DenseLdl {
 public:
  DenseLdl(Index size, Index positive);

  void clear();
  // Only the upper triangle is read.
  double* row(Index at) { return &values_[at * stride_]; }
  void factor(const Budget& budget);
  void solve(Vector& rhs);

 private:
  Index size_, positive_;
  std::size_t stride_;
  Vector values_;
};

}  // namespace momentlp::polytope
