#include "batch/forms.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

constexpr Index kMostKernelRows = 400;

using Pivots = std::vector<std::pair<Index, Index>>;
using Flags = std::vector<std::uint8_t>;

// Takes out, again and again, the columns of `lines` that have one entry left, with that entry's
// row. `crossing` is the transpose.
Pivots peel(const Csc& lines, const Csc& crossing, Flags& line_done, Flags& crossing_done) {
  Pivots pivots;
  Indices left(lines.columns()), ready;
  for (Index line = 0; line < lines.columns(); ++line) {
    if (line_done[line] != 0) continue;
    lines.for_each(line, [&](Index other, double) { left[line] += crossing_done[other] == 0; });
    if (left[line] == 1) ready.push_back(line);
  }
  while (!ready.empty()) {
    const Index line = ready.back();
    ready.pop_back();
    if (left[line] != 1) continue;
    Index partner = 0;
    lines.for_each(line, [&](Index other, double) {
      if (crossing_done[other] == 0) partner = other;
    });
    pivots.emplace_back(line, partner);
    line_done[line] = crossing_done[partner] = 1;
    crossing.for_each(partner, [&](Index other, double) {
      if (line_done[other] == 0 && --left[other] == 1) ready.push_back(other);
    });
  }
  return pivots;
}

// Gauss-Jordan elimination on the first rows.size() columns of dense rows.
bool eliminate(std::vector<Vector>& rows) {
  for (std::size_t at = 0; at < rows.size(); ++at) {
    const auto rest = std::span(rows).subspan(at);
    std::swap(rows[at], *std::ranges::max_element(
                            rest, {}, [&](const Vector& row) { return std::abs(row[at]); }));
    Vector& pivot_row = rows[at];
    const double pivot = pivot_row[at];
    if (!(std::abs(pivot) > kSingularPivot)) return false;
    for (double& value : pivot_row) value /= pivot;
    for (Vector& row : rows) {
      const double factor = row[at];
      if (factor == 0 || &row == &pivot_row) continue;
      for (std::size_t next = at; next < row.size(); ++next) row[next] -= factor * pivot_row[next];
    }
  }
  return true;
}

// A basis is nearly triangular: substitution settles all but a small kernel.
class Solver {
 public:
  Solver(const Csc& matrix, const Csc& transposed, const Csc& rhs)
      : matrix_(matrix), by_row_(transposed), rhs_(rhs), sum_(rhs.rows), form_(matrix.rows, -1) {
    solved_.rows = rhs.rows;
  }

  std::optional<Csc> solve() {
    Flags row_done(matrix_.rows), column_done(matrix_.rows);
    const Pivots last = peel(matrix_, by_row_, column_done, row_done);
    for (const auto& [row, column] : peel(by_row_, matrix_, row_done, column_done)) {
      substitute(row, column);
    }
    if (!solve_kernel(row_done, column_done)) return std::nullopt;
    for (auto at = last.rbegin(); at != last.rend(); ++at) substitute(at->second, at->first);
    Csc in_order;
    in_order.rows = rhs_.rows;
    for (const Index form : form_) {
      solved_.for_each(form, [&](Index feature, double value) { in_order.push(feature, value); });
      in_order.close_column();
    }
    return in_order;
  }

 private:
  // Sums what is left of a row's right-hand side, and visits the entries that are still unknown.
  template <class Visit>
  void reduce(Index row, Visit&& unknown) {
    sum_.add(rhs_, row, 1);
    by_row_.for_each(row, [&](Index column, double value) {
      if (form_[column] >= 0) {
        sum_.add(solved_, form_[column], -value);
      } else {
        unknown(column, value);
      }
    });
  }

  void substitute(Index row, Index column) {
    double pivot = 1;
    reduce(row, [&](Index, double value) { pivot = value; });
    form_[column] = solved_.columns();
    sum_.close(solved_, 1 / pivot);
  }

  bool solve_kernel(const Flags& row_done, const Flags& column_done) {
    Indices columns, place(matrix_.rows);
    for (Index column = 0; column < matrix_.rows; ++column) {
      place[column] = static_cast<Index>(columns.size());
      if (column_done[column] == 0) columns.push_back(column);
    }
    const auto size = static_cast<Index>(columns.size());
    if (size > kMostKernelRows) return false;
    std::vector<Vector> rows;
    Csc sides;
    for (Index row = 0; row < matrix_.rows; ++row) {
      if (row_done[row] != 0) continue;
      Vector& dense = rows.emplace_back(size);
      reduce(row, [&](Index column, double value) { dense[place[column]] = value; });
      sum_.close(sides);
    }
    Indices features = sides.indices;
    std::ranges::sort(features);
    features.erase(std::unique(features.begin(), features.end()), features.end());
    for (Index at = 0; at < size; ++at) {
      rows[at].resize(size + features.size());
      sides.for_each(at, [&](Index feature, double value) {
        rows[at][size + (std::ranges::lower_bound(features, feature) - features.begin())] = value;
      });
    }
    if (!eliminate(rows)) return false;
    for (Index at = 0; at < size; ++at) {
      for (std::size_t next = 0; next < features.size(); ++next) {
        if (const double value = rows[at][size + next]; value != 0) sum_.add(features[next], value);
      }
      form_[columns[at]] = solved_.columns();
      sum_.close(solved_);
    }
    return true;
  }

  const Csc& matrix_;
  const Csc& by_row_;
  const Csc& rhs_;
  FormSum sum_;
  Csc solved_;
  Indices form_;  // Where each column's form lies in `solved_`, or -1.
};

}  // namespace

void FormSum::close(Csc& forms, double factor) {
  sums_.drain([&](Index feature, double value) {
    if (std::abs(value) > kEliminationNoise) forms.push(feature, factor * value);
  });
  forms.close_column();
}

std::optional<Csc> solve_forms(const Csc& matrix, const Csc& transposed, const Csc& rhs) {
  return Solver(matrix, transposed, rhs).solve();
}

}  // namespace momentlp::batch
