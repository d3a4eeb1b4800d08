#pragma once

#include <cstddef>
#include <cstdint>
#include <limits>
#include <numeric>
#include <span>
#include <vector>

namespace momentlp {

// HiGHS indexes with 32 bits, so we do too, and refuse anything larger.
using Index = std::int32_t;
using Vector = std::vector<double>;
using Indices = std::vector<Index>;
using Values = std::span<const double>;

inline constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Throws std::invalid_argument, which Python sees as a ValueError.
void require(bool condition, const char* message);

// Narrows a count, and throws std::length_error if it does not fit.
Index to_index(std::size_t count);

inline double dot(Values a, Values b) {
  return std::inner_product(a.begin(), a.end(), b.begin(), 0.0);
}

// A matrix in compressed-column form.
struct Csc {
  Index rows = 0;
  Indices starts{0};
  Indices indices;
  Vector values;

  Index columns() const { return static_cast<Index>(starts.size()) - 1; }
  Index count(Index column) const { return starts[column + 1] - starts[column]; }

  // Calls visit(row, value) for each entry of a column.
  template <class Visit>
  void for_each(Index column, Visit&& visit) const {
    for (Index at = starts[column]; at < starts[column + 1]; ++at) visit(indices[at], values[at]);
  }

  double dot(Index column, Values dense) const {
    double sum = 0;
    for_each(column, [&](Index row, double value) { sum += value * dense[row]; });
    return sum;
  }

  // Builds column by column: push the entries, then close the column.
  void push(Index row, double value) {
    indices.push_back(row);
    values.push_back(value);
  }
  void close_column() { starts.push_back(to_index(indices.size())); }

  // One entry, by bisection.
  double at(Index row, Index column) const;
  // out += factor * this * vector
  void multiply_add(Values vector, double factor, std::span<double> out) const;
  Csc transposed() const;
  // Requires consistent arrays, and rows that increase within each column.
  void validate() const;
};

// A sparse accumulator: a vector of sums whose reset visits only the entries that were added to.
class Accumulator {
 public:
  explicit Accumulator(Index size) : sums_(size), seen_(size) {}

  void add(Index at, double value) {
    if (seen_[at] == 0) {
      seen_[at] = 1;
      touched_.push_back(at);
    }
    sums_[at] += value;
  }
  double operator[](Index at) const { return sums_[at]; }

  // Calls visit(index, sum) for each index that was added to, and resets it to zero.
  template <class Visit>
  void drain(Visit&& visit) {
    for (const Index at : touched_) {
      visit(at, sums_[at]);
      sums_[at] = 0;
      seen_[at] = 0;
    }
    touched_.clear();
  }

 private:
  Vector sums_;
  std::vector<std::uint8_t> seen_;
  Indices touched_;
};

}  // namespace momentlp
