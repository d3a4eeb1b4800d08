#include "conic/builder.hpp"

#include <utility>

namespace momentlp {

ConeProgram ConeBuilder::take() {
  Csc G = std::exchange(rows_[kInequality], {});
  Csc A = std::exchange(rows_[kEquality], {});
  const Csc cones = std::exchange(rows_[kCone], {});
  for (Index row = 0; row < cones.columns(); ++row) {
    cones.for_each(row, [&](Index column, double value) { G.push(column, value); });
    G.close_column();
  }
  G.rows = A.rows = columns();
  Vector h = rhs_[kInequality];
  h.insert(h.end(), rhs_[kCone].begin(), rhs_[kCone].end());
  return {cost_, std::move(h), rhs_[kEquality], G.transposed(), A.transposed(), rows(kInequality)};
}

}  // namespace momentlp
