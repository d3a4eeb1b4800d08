#include "linalg/growing_lp.hpp"

#include <numeric>
#include <utility>

namespace momentlp {
namespace {

Vector tail(const Vector& values, Index first) { return {values.begin() + first, values.end()}; }

}  // namespace

Index GrowingLp::add_column(double cost, double lower, double upper) {
  cost_.push_back(cost);
  lower_.push_back(lower);
  upper_.push_back(upper);
  return to_index(cost_.size()) - 1;
}

Index GrowingLp::add_row(double lower, double upper) {
  row_lower_.push_back(lower);
  row_upper_.push_back(upper);
  return to_index(row_lower_.size()) - 1;
}

// `place` gives an entry's (column, row) in the result, or a negative column to leave it out.
template <class Place>
Csc GrowingLp::gather(std::size_t first_entry, Index outer, Index inner, Place&& place) const {
  const std::span<const Entry> entries = std::span(entries_).subspan(first_entry);
  to_index(entries.size());
  Csc result{inner, Indices(static_cast<std::size_t>(outer) + 1), {}, {}};
  for (const Entry& entry : entries) {
    if (const Index column = place(entry).first; column >= 0) ++result.starts[column + 1];
  }
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  result.indices.resize(result.starts.back());
  result.values.resize(result.starts.back());
  Indices next(result.starts);
  for (const Entry& entry : entries) {
    const auto [column, row] = place(entry);
    if (column < 0) continue;
    result.indices[next[column]] = row;
    result.values[next[column]++] = entry.value;
  }
  return result;
}

LpChanges GrowingLp::take_changes() {
  LpChanges changes;
  changes.cost = tail(cost_, taken_columns_);
  changes.lower = tail(lower_, taken_columns_);
  changes.upper = tail(upper_, taken_columns_);
  changes.row_lower = tail(row_lower_, taken_rows_);
  changes.row_upper = tail(row_upper_, taken_rows_);
  changes.columns =
      gather(taken_entries_, columns() - taken_columns_, taken_rows_, [&](const Entry& entry) {
        return std::pair{entry.row < taken_rows_ ? entry.column - taken_columns_ : -1, entry.row};
      });
  changes.rows = gather(taken_entries_, rows() - taken_rows_, columns(), [&](const Entry& entry) {
    return std::pair{entry.row - taken_rows_, entry.column};
  });
  mark_taken();
  return changes;
}

LpChanges GrowingLp::take_whole() {
  const auto place = [](const Entry& entry) { return std::pair{entry.column, entry.row}; };
  mark_taken();
  return {cost_, lower_, upper_, gather(0, columns(), rows(), place), row_lower_, row_upper_, {}};
}

void GrowingLp::mark_taken() {
  taken_columns_ = columns();
  taken_rows_ = rows();
  taken_entries_ = entries_.size();
}

}  // namespace momentlp
