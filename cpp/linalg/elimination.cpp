#include "linalg/elimination.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <queue>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

// A pivot may be this much smaller than its column's largest entry, if its row is shorter.
constexpr double kPivotThreshold = 0.1;
constexpr double kSmallestPivot = 1e-6;
// The entries that fill may add: this many times those of the matrix, and a fixed allowance.
constexpr std::ptrdiff_t kFill = 10;
constexpr std::ptrdiff_t kFreeFill = 2'000'000;

// A leftover of rounding would tie a row to a variable that is not in it.
double difference(double a, double b) {
  return std::abs(a - b) <= kBasisRounding * std::abs(a) ? 0 : a - b;
}

// The rows that are left, each sorted by column.
struct ActiveRows {
  explicit ActiveRows(const Csc& matrix)
      : rows(matrix.rows), holders(matrix.columns()), is_free(matrix.columns()) {
    for (Index column = 0; column < matrix.columns(); ++column) {
      matrix.for_each(column,
                      [&](Index row, double value) { rows[row].emplace_back(column, value); });
    }
  }

  // A free column's entries, by row.
  void gather(Index column, SparseVector& entries) {
    Indices& listed = holders[column];
    std::ranges::sort(listed);
    listed.erase(std::unique(listed.begin(), listed.end()), listed.end());
    entries.clear();
    for (const Index row : listed) {
      if (const double value = entry_of(rows[row], column); value != 0)
        entries.emplace_back(row, value);
    }
  }

  void subtract(Index row, double factor, const SparseVector& other) {
    SparseVector& own = rows[row];
    merged.clear();
    auto at = own.begin();
    for (const auto& [column, value] : other) {
      for (; at != own.end() && at->first < column; ++at) merged.push_back(*at);
      const bool present = at != own.end() && at->first == column;
      const double sum = difference(present ? (at++)->second : 0, factor * value);
      if (sum != 0) merged.emplace_back(column, sum);
      if (!present && is_free[column] != 0) holders[column].push_back(row);
    }
    merged.insert(merged.end(), at, own.end());
    fill += std::ssize(merged) - std::ssize(own);
    own.swap(merged);
  }

  std::vector<SparseVector> rows;
  std::vector<Indices> holders;  // For each free column, the rows that have had it.
  std::vector<std::uint8_t> is_free;
  SparseVector merged;
  std::ptrdiff_t fill = 0;
};

}  // namespace

double entry_of(const SparseVector& vector, Index at) {
  const auto found = std::ranges::lower_bound(vector, at, {}, &SparseVector::value_type::first);
  return found != vector.end() && found->first == at ? found->second : 0;
}

Elimination::Elimination(const Csc& matrix, std::span<const Index> free)
    : pivot_of_(matrix.rows, -1) {
  ActiveRows active(matrix);
  Csc pivot_rows;
  pivot_rows.rows = matrix.columns();
  for (const Index column : free) {
    active.is_free[column] = 1;
    matrix.for_each(column, [&](Index row, double) { active.holders[column].push_back(row); });
  }
  SparseVector entries;
  for (const Index column : free) {
    if (active.fill > kFill * std::ssize(matrix.values) + kFreeFill) break;
    active.gather(column, entries);
    double largest = 0;
    for (const auto& entry : entries) largest = std::max(largest, std::abs(entry.second));
    if (largest < kSmallestPivot) continue;
    const auto [row, pivot] = std::ranges::min(entries, {}, [&](const auto& entry) {
      return std::pair{std::abs(entry.second) < kPivotThreshold * largest,
                       active.rows[entry.first].size()};
    });
    const SparseVector pivot_row = std::exchange(active.rows[row], {});
    for (const auto& [other, value] : entries) {
      if (other == row) continue;
      active.subtract(other, value / pivot, pivot_row);
      multipliers_.push(other, value / pivot);
    }
    diagonal_.push_back(pivot);
    for (const auto& [other, value] : pivot_row) {
      if (other != column) pivot_rows.push(other, value);
    }
    multipliers_.close_column();
    pivot_rows.close_column();
    pivot_of_[row] = to_index(pivots_.size());
    pivots_.emplace_back(row, column);
  }
  in_pivot_rows_ = pivot_rows.transposed();
  by_row_.rows = matrix.columns();
  for (const SparseVector& row : active.rows) {
    for (const auto& [column, value] : row) by_row_.push(column, value);
    by_row_.close_column();
  }
}

// Both solves visit only the pivots that a nonzero reaches, as there is one solve for each z.
SparseVector Elimination::transformed(const SparseVector& rhs, Vector& work) const {
  std::priority_queue<Index, Indices, std::greater<>> waiting;
  Indices reached;
  const auto subtract = [&](Index row, double value) {
    if (work[row] == 0) {
      reached.push_back(row);
      if (pivot_of_[row] >= 0) waiting.push(pivot_of_[row]);
    }
    work[row] = difference(work[row], value);
  };
  for (const auto& [row, value] : rhs) subtract(row, -value);
  for (Index last = -1; !waiting.empty();) {
    const Index at = waiting.top();
    waiting.pop();
    if (std::exchange(last, at) == at) continue;
    const double value = work[pivots_[at].first];
    multipliers_.for_each(at, [&](Index row, double factor) { subtract(row, factor * value); });
  }
  std::ranges::sort(reached);
  SparseVector result;
  for (const Index row : reached) {
    if (work[row] != 0) result.emplace_back(row, std::exchange(work[row], 0));
  }
  return result;
}

void Elimination::complete(const SparseVector& rhs, SparseVector& values) const {
  struct Sum {
    double value = 0, size = 0;
  };
  thread_local std::vector<Sum> sums;  // By pivot, and zero between calls.
  sums.resize(std::max(sums.size(), pivots_.size()));
  std::priority_queue<Index> waiting;
  const auto add = [&](Index at, double term) {
    if (at < 0 || term == 0) return;
    if (sums[at].size == 0) waiting.push(at);
    sums[at] = {sums[at].value + term, sums[at].size + std::abs(term)};
  };
  const auto substitute = [&](Index column, double value) {
    in_pivot_rows_.for_each(column, [&](Index at, double entry) { add(at, -entry * value); });
  };
  for (const auto& [row, value] : rhs) add(pivot_of_[row], value);
  for (const auto& [column, value] : values) substitute(column, value);
  while (!waiting.empty()) {
    const Index at = waiting.top();
    waiting.pop();
    const Sum rest = std::exchange(sums[at], {});
    if (std::abs(rest.value) <= kRounding * rest.size) continue;
    values.emplace_back(pivots_[at].second, rest.value / diagonal_[at]);
    substitute(values.back().first, values.back().second);
  }
}

}  // namespace momentlp
