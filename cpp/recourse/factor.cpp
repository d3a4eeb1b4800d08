#include "recourse/factor.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

// Threshold pivoting: of the entries at least this share of the column's largest, the one in the
// sparsest row is the pivot.
constexpr double kPivotShare = 0.1;

}  // namespace

class Factor::Builder {
 public:
  Builder(const Csc& matrix, const Csc& by_row, Factor& factor)
      : matrix_(matrix),
        by_row_(by_row),
        f_(factor),
        in_column_(matrix.columns(), kDone),
        in_row_(matrix.rows) {
    f_.columns_.resize(matrix.rows);
    f_.rows_.resize(matrix.rows);
    f_.pivots_.resize(matrix.rows);
    f_.end_ = matrix.rows;
  }

  bool build(std::span<const Index> columns) {
    for (const Index column : columns) {
      if (in_column_[column] != kDone) return false;
      in_column_[column] = matrix_.count(column);
      matrix_.for_each(column, [&](Index row, double) { ++in_row_[row]; });
    }
    pivot_column_singletons(columns);
    pivot_row_singletons();
    return eliminate(columns);
  }

 private:
  static constexpr Index kDone = -1;

  void pivot(Index at, Index row, Index column, double value) {
    f_.rows_[at] = row;
    f_.columns_[at] = column;
    f_.pivots_[at] = value;
    in_row_[row] = in_column_[column] = kDone;
  }

  // A column singleton is a pivot that needs no elimination. Its variable is solved for last.
  void pivot_column_singletons(std::span<const Index> columns) {
    Indices queue(columns.begin(), columns.end());
    while (!queue.empty()) {
      const Index column = queue.back();
      queue.pop_back();
      if (in_column_[column] != 1) continue;
      Index at = matrix_.starts[column];
      while (in_row_[matrix_.indices[at]] == kDone) ++at;
      pivot(--f_.end_, matrix_.indices[at], column, matrix_.values[at]);
      by_row_.for_each(matrix_.indices[at], [&](Index other, double) {
        if (in_column_[other] <= 0) return;
        if (--in_column_[other] == 1) queue.push_back(other);
      });
    }
  }

  // So is a row singleton, whose variable is solved for first.
  void pivot_row_singletons() {
    Indices queue;
    for (Index row = 0; row < matrix_.rows; ++row) {
      if (in_row_[row] == 1) queue.push_back(row);
    }
    while (!queue.empty()) {
      const Index row = queue.back();
      queue.pop_back();
      if (in_row_[row] != 1) continue;
      Index at = by_row_.starts[row];
      while (in_column_[by_row_.indices[at]] == kDone) ++at;
      pivot(f_.begin_++, row, by_row_.indices[at], by_row_.values[at]);
      matrix_.for_each(by_row_.indices[at], [&](Index other, double) {
        if (in_row_[other] <= 0) return;
        if (--in_row_[other] == 1) queue.push_back(other);
      });
    }
  }

  // Left-looking elimination of what remains, with the sparsest columns first.
  bool eliminate(std::span<const Index> columns) {
    if (f_.begin_ == f_.end_) return true;
    Indices left, rows;
    std::ranges::copy_if(columns, std::back_inserter(left),
                         [&](Index column) { return in_column_[column] != kDone; });
    std::ranges::sort(left, {},
                      [&](Index column) { return std::pair(in_column_[column], column); });
    for (Index row = 0; row < matrix_.rows; ++row) {
      if (in_row_[row] != kDone) rows.push_back(row);
    }
    Vector work(matrix_.rows);
    for (Index at = f_.begin_; at < f_.end_; ++at) {
      const Index column = left[at - f_.begin_];
      matrix_.for_each(column, [&](Index row, double value) { work[row] = value; });
      for (Index earlier = f_.begin_; earlier < at; ++earlier) {
        const double entry = std::exchange(work[f_.rows_[earlier]], 0.0);
        if (entry == 0) continue;
        f_.upper_.push(earlier, entry);
        f_.lower_.for_each(earlier - f_.begin_,
                           [&](Index row, double value) { work[row] -= value * entry; });
      }
      f_.upper_.close_column();
      const Index chosen = pivot_row(rows, work);
      if (chosen == kDone) return false;
      pivot(at, chosen, column, std::exchange(work[chosen], 0.0));
      std::erase(rows, chosen);
      for (const Index row : rows) {
        if (work[row] != 0) f_.lower_.push(row, std::exchange(work[row], 0.0) / f_.pivots_[at]);
      }
      f_.lower_.close_column();
    }
    return true;
  }

  Index pivot_row(const Indices& rows, const Vector& work) const {
    double largest = 0;
    for (const Index row : rows) largest = std::max(largest, std::abs(work[row]));
    Index chosen = kDone;
    if (largest < kSingularPivot) return chosen;
    for (const Index row : rows) {
      if (std::abs(work[row]) < kPivotShare * largest) continue;
      if (chosen == kDone || in_row_[row] < in_row_[chosen]) chosen = row;
    }
    return chosen;
  }

  const Csc& matrix_;
  const Csc& by_row_;
  Factor& f_;
  Indices in_column_, in_row_;  // The number of entries not yet eliminated, or kDone.
};

std::optional<Factor> Factor::of(const Csc& matrix, const Csc& by_row,
                                 std::span<const Index> columns) {
  Factor factor;
  if (!Builder(matrix, by_row, factor).build(columns)) return std::nullopt;
  return factor;
}

std::size_t Factor::bytes() const {
  return 16 * columns_.size() + 12 * (lower_.values.capacity() + upper_.values.capacity());
}

void Factor::solve(const Csc& matrix, std::span<double> rhs, std::span<double> values) const {
  const auto subtract = [&](Index at) {
    const double value = values[at];
    matrix.for_each(columns_[at], [&](Index row, double entry) { rhs[row] -= entry * value; });
  };
  const auto substitute = [&](Index from, Index to) {
    for (Index at = from; at < to; ++at) {
      values[at] = rhs[rows_[at]];
      if (values[at] == 0) continue;
      values[at] /= pivots_[at];
      subtract(at);
    }
  };
  substitute(0, begin_);
  for (Index at = begin_; at < end_; ++at) {
    const double value = values[at] = rhs[rows_[at]];
    if (value == 0) continue;
    lower_.for_each(at - begin_, [&](Index row, double entry) { rhs[row] -= entry * value; });
  }
  for (Index at = end_ - 1; at >= begin_; --at) {
    if (values[at] == 0) continue;
    const double value = values[at] /= pivots_[at];
    upper_.for_each(at - begin_,
                    [&](Index other, double entry) { values[other] -= entry * value; });
    subtract(at);
  }
  substitute(end_, matrix.rows);
}

void Factor::solve_transposed(const Csc& matrix, std::span<double> costs,
                              std::span<double> duals) const {
  std::ranges::fill(duals, 0.0);
  const auto substitute = [&](Index from, Index to) {
    for (Index at = to - 1; at >= from; --at) {
      duals[rows_[at]] = (costs[at] - matrix.dot(columns_[at], duals)) / pivots_[at];
    }
  };
  substitute(end_, matrix.rows);
  for (Index at = begin_; at < end_; ++at) {
    const double known = matrix.dot(columns_[at], duals) + upper_.dot(at - begin_, costs);
    costs[at] = (costs[at] - known) / pivots_[at];
  }
  for (Index at = end_ - 1; at >= begin_; --at) {
    duals[rows_[at]] = costs[at] - lower_.dot(at - begin_, duals);
  }
  substitute(0, begin_);
}

}  // namespace momentlp::recourse
