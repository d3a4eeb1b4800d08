#include "conic/condensed.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace momentlp {
namespace {

// A substitution may add this many more entries than it removes.
constexpr std::int64_t kMostFill = 4;
// A pivot below this share of its row's largest entry would magnify rounding.
constexpr double kLeastPivot = 0.01;
// A slack appears in just one equality only after its s has been substituted out. Its column comes
// before that of s, so it takes a second sweep.
constexpr int kSweeps = 2;

void push_column(Accumulator& sums, Csc& matrix) {
  sums.drain([&](Index row, double value) {
    if (value != 0) matrix.push(row, value);
  });
  matrix.close_column();
}

}  // namespace

Condenser::Condenser(ConeProgram full)
    : full_(std::move(full)),
      rows_(full_.A.transposed()),
      pivot_of_row_(full_.A.rows, -1),
      kept_(full_.c.size()) {
  std::iota(kept_.begin(), kept_.end(), 0);
  Accumulator sums(full_.G.rows);
  for (int sweep = 0; sweep < kSweeps; ++sweep) {
    Indices left;
    for (const Index column : kept_) {
      if (full_.c[column] != 0 || !try_pivot(column, sums)) left.push_back(column);
    }
    kept_ = std::move(left);
  }
}

bool Condenser::try_pivot(Index column, Accumulator& sums) {
  Pivot pivot{-1, column, 0};
  Index equalities = 0;
  std::int64_t height = full_.G.count(column);
  full_.A.for_each(column, [&](Index row, double value) {
    if (pivot_of_row_[row] >= 0) {
      height += substituted_.count(pivot_of_row_[row]);
    } else {
      pivot = {row, column, value};
      ++equalities;
    }
  });
  if (equalities != 1 || pivot.value == 0) return false;
  const std::int64_t width = rows_.count(pivot.row);
  // Limits the fill-in. The height counts as at least 2, so that a long row is always refused here,
  // before its entries are read once for each of its columns.
  if (std::max<std::int64_t>(height, 2) * (width - 1) - height - width > kMostFill) return false;
  double largest = 0;
  rows_.for_each(pivot.row,
                 [&](Index, double value) { largest = std::max(largest, std::abs(value)); });
  if (std::abs(pivot.value) < kLeastPivot * largest) return false;

  add_column(column, sums);
  push_column(sums, substituted_);
  pivot_of_row_[pivot.row] = to_index(pivots_.size());
  pivots_.push_back(pivot);
  return true;
}

// Adds the variable's column of G to `sums`, with the fill-in from the substitutions so far.
void Condenser::add_column(Index column, Accumulator& sums) const {
  full_.G.for_each(column, [&](Index row, double value) { sums.add(row, value); });
  full_.A.for_each(column, [&](Index equality, double entry) {
    const Index at = pivot_of_row_[equality];
    if (at < 0) return;
    const double weight = -entry / pivots_[at].value;
    substituted_.for_each(at, [&](Index row, double value) { sums.add(row, weight * value); });
  });
}

ConeProgram Condenser::condensed() const {
  ConeProgram result;
  result.linear = full_.linear;
  result.h = full_.h;
  Indices place(full_.A.rows);
  for (Index row = 0; row < full_.A.rows; ++row) {
    const Index at = pivot_of_row_[row];
    if (at < 0) {
      place[row] = result.A.rows++;
      result.b.push_back(full_.b[row]);
      continue;
    }
    const double level = full_.b[row] / pivots_[at].value;
    substituted_.for_each(at, [&](Index side, double value) { result.h[side] -= level * value; });
  }
  result.G.rows = full_.G.rows;
  Accumulator sums(full_.G.rows);
  for (const Index column : kept_) {
    result.c.push_back(full_.c[column]);
    add_column(column, sums);
    push_column(sums, result.G);
    full_.A.for_each(column, [&](Index row, double value) {
      if (pivot_of_row_[row] < 0) result.A.push(place[row], value);
    });
    result.A.close_column();
  }
  result.G = result.G.transposed().transposed();  // Sorts each column's rows.
  return result;
}

Vector Condenser::expand(Values kept_values) const {
  require(kept_values.size() == kept_.size(), "there must be one value for each variable left");
  Vector values(full_.A.columns());
  for (std::size_t at = 0; at < kept_.size(); ++at) values[kept_[at]] = kept_values[at];
  for (auto at = pivots_.size(); at-- > 0;) {
    const auto [row, column, value] = pivots_[at];
    values[column] = (full_.b[row] - rows_.dot(row, values)) / value;
  }
  return values;
}

}  // namespace momentlp
