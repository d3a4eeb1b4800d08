#include "linalg/sparse.hpp"

#include <algorithm>
#include <numeric>
#include <stdexcept>

namespace momentlp {

void require(bool condition, const char* message) {
  if (!condition) throw std::invalid_argument(message);
}

Index to_index(std::size_t count) {
  if (count >= static_cast<std::size_t>(std::numeric_limits<Index>::max())) {
    throw std::length_error("a matrix would pass the limit of 2^31 rows, columns or nonzeros");
  }
  return static_cast<Index>(count);
}

double Csc::at(Index row, Index column) const {
  const auto end = indices.begin() + starts[column + 1];
  const auto found = std::lower_bound(indices.begin() + starts[column], end, row);
  return found != end && *found == row ? values[found - indices.begin()] : 0;
}

void Csc::multiply_add(Values vector, double factor, std::span<double> out) const {
  for (Index column = 0; column < columns(); ++column) {
    const double weight = factor * vector[column];
    if (weight != 0) for_each(column, [&](Index row, double value) { out[row] += weight * value; });
  }
}

Csc Csc::transposed() const {
  Csc result{columns(), Indices(static_cast<std::size_t>(rows) + 1), Indices(indices.size()),
             Vector(values.size())};
  for (const Index row : indices) ++result.starts[row + 1];
  std::partial_sum(result.starts.begin(), result.starts.end(), result.starts.begin());
  Indices next(result.starts);
  for (Index column = 0; column < columns(); ++column) {
    for_each(column, [&](Index row, double value) {
      result.indices[next[row]] = column;
      result.values[next[row]++] = value;
    });
  }
  return result;
}

void Csc::validate() const {
  require(rows >= 0 && !starts.empty() && starts.front() == 0, "a sparse matrix has a bad shape");
  to_index(starts.size());
  require(std::is_sorted(starts.begin(), starts.end()) && indices.size() == values.size() &&
              starts.back() == to_index(indices.size()),
          "a sparse matrix's column starts do not match its entries");
  bool ordered = true;
  for (Index column = 0; column < columns(); ++column) {
    Index previous = -1;
    for_each(column, [&](Index row, double) {
      ordered = ordered && previous < row && row < rows;
      previous = row;
    });
  }
  require(ordered, "a sparse matrix's row indices are unsorted, repeated or out of range");
}

}  // namespace momentlp
