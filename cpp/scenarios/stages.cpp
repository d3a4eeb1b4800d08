#include "scenarios/stages.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace momentlp::scenarios {
namespace {

Csc pattern_by_row(const Problem& p) {
  std::vector<Indices> random(p.l());
  for (std::size_t at = 0; at < p.A_z.rows.size(); ++at) {
    random[p.A_z.rows[at]].push_back(p.A_z.columns[at]);
  }
  const Csc fixed = p.A.transposed();
  Vector dense(p.n());
  Csc pattern;
  pattern.rows = p.n();
  for (Index row = 0; row < p.l(); ++row) {
    Indices& columns = random[row];
    fixed.for_each(row, [&](Index column, double value) {
      columns.push_back(column);
      dense[column] = value;
    });
    std::sort(columns.begin(), columns.end());
    columns.erase(std::unique(columns.begin(), columns.end()), columns.end());
    for (const Index column : columns) pattern.push(column, std::exchange(dense[column], 0));
    pattern.close_column();
  }
  return pattern;
}

Csc slopes_of_entries(const Problem& p, const Csc& pattern) {
  Csc slopes;
  slopes.rows = to_index(pattern.values.size());
  const auto first = pattern.indices.begin();
  for (Index j = 0; j < p.m(); ++j) {
    p.A_z.for_each(j, [&](Index row, Index column, double value) {
      const auto at =
          std::lower_bound(first + pattern.starts[row], first + pattern.starts[row + 1], column);
      slopes.push(static_cast<Index>(at - first), value);
    });
    slopes.close_column();
  }
  return slopes;
}

void append_diagonal(const Csc& matrix, std::size_t count, Index first_row, Csc& out) {
  const std::size_t entries = matrix.values.size();
  std::size_t entry = out.values.size();
  std::size_t column = out.starts.size();
  out.indices.resize(to_index(entry + count * entries));
  out.values.resize(out.indices.size());
  out.starts.resize(to_index(column + count * matrix.columns()));
  for (std::size_t copy = 0; copy < count; ++copy, first_row += matrix.rows) {
    for (Index q = 1; q <= matrix.columns(); ++q) {
      out.starts[column++] = static_cast<Index>(entry) + matrix.starts[q];
    }
    for (std::size_t at = 0; at < entries; ++at, ++entry) {
      out.indices[entry] = first_row + matrix.indices[at];
      out.values[entry] = matrix.values[at];
    }
  }
}

}  // namespace

Affine::Affine(Vector constant, Csc slopes)
    : constant_(std::move(constant)), slopes_(std::move(slopes)), by_entry_(slopes_.transposed()) {
  for (Index at = 0; at < by_entry_.columns(); ++at) {
    if (by_entry_.count(at) > 0) varying_.push_back(at);
  }
}

bool Affine::depends_only_on(Index at, Index begin, Index end) const {
  return by_entry_.count(at) == 0 || (by_entry_.indices[by_entry_.starts[at]] >= begin &&
                                      by_entry_.indices[by_entry_.starts[at + 1] - 1] < end);
}

void Affine::evaluate(Values z, double* out) const {
  std::copy(constant_.begin(), constant_.end(), out);
  for (const Index at : varying_) out[at] = entry(at, z);
}

Stages::Stages(Problem given)
    : problem(std::move(given)),
      pattern(pattern_by_row(problem)),
      b(problem.b, problem.b_z),
      d(problem.d, problem.d_z),
      A(pattern.values, slopes_of_entries(problem, pattern)) {}

Csc extensive_matrix(const Stages& stages, const Points& z) {
  const Problem& p = stages.problem;
  // Transposing the entries' positions tells where each column's entries lie in `stages.A`.
  Csc positions = stages.pattern;
  std::iota(positions.values.begin(), positions.values.end(), 0.0);
  positions = positions.transposed();

  Csc matrix;
  matrix.rows = to_index(p.X.rows + z.count * p.l());
  const Index most = to_index(p.X.values.size() + z.count * (stages.A.size() + p.D.values.size()));
  matrix.indices.reserve(most);
  matrix.values.reserve(most);
  for (Index column = 0; column < p.n(); ++column) {
    p.X.for_each(column, [&](Index row, double value) { matrix.push(row, value); });
    Index first_row = p.X.rows;
    for (std::size_t s = 0; s < z.count; ++s, first_row += p.l()) {
      positions.for_each(column, [&](Index row, double at) {
        const double value = stages.A.entry(static_cast<Index>(at), z[s]);
        if (value != 0) matrix.push(first_row + row, value);
      });
    }
    matrix.close_column();
  }
  append_diagonal(p.D, z.count, p.X.rows, matrix);
  return matrix;
}

Csc block_diagonal(const Csc& matrix, std::size_t count) {
  Csc result;
  result.rows = to_index(to_index(count) * static_cast<std::size_t>(matrix.rows));
  append_diagonal(matrix, count, 0, result);
  return result;
}

}  // namespace momentlp::scenarios
