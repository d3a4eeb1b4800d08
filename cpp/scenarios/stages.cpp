#include "scenarios/stages.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::scenarios {
namespace {

// `fixed`, with a stored zero at each of these places where it has no entry.
Csc with_places(const Csc& fixed, const Indices& rows, const Indices& columns) {
  if (rows.empty()) return fixed;
  std::vector<Indices> places(fixed.columns());
  for (std::size_t at = 0; at < rows.size(); ++at) places[columns[at]].push_back(rows[at]);
  Vector dense(fixed.rows);
  Csc pattern;
  pattern.rows = fixed.rows;
  for (Index column = 0; column < fixed.columns(); ++column) {
    Indices& own = places[column];
    fixed.for_each(column, [&](Index row, double value) {
      own.push_back(row);
      dense[row] = value;
    });
    std::sort(own.begin(), own.end());
    own.erase(std::unique(own.begin(), own.end()), own.end());
    for (const Index row : own) pattern.push(row, std::exchange(dense[row], 0));
    pattern.close_column();
  }
  return pattern;
}

// The pattern's entries as functions of z. `rows` and `columns` place each term in the pattern.
Affine entries_of(const Csc& pattern, const Terms& terms, const Indices& rows,
                  const Indices& columns, Index m) {
  Csc slopes;
  slopes.rows = to_index(pattern.values.size());
  const auto first = pattern.indices.begin();
  std::vector<std::pair<Index, double>> own;
  for (Index j = 0; j < m; ++j) {
    own.clear();
    if (!terms.values.empty()) {
      for (Index at = terms.starts[j]; at < terms.starts[j + 1]; ++at) {
        const auto place = std::lower_bound(first + pattern.starts[columns[at]],
                                            first + pattern.starts[columns[at] + 1], rows[at]);
        own.emplace_back(static_cast<Index>(place - first), terms.values[at]);
      }
    }
    std::sort(own.begin(), own.end());
    for (const auto& [place, value] : own) slopes.push(place, value);
    slopes.close_column();
  }
  return {pattern.values, std::move(slopes)};
}

void append_random_diagonal(const Stages& stages, const Points& z, Index first_row, Csc& out) {
  const Csc& pattern = stages.recourse_pattern;
  for (std::size_t s = 0; s < z.count; ++s, first_row += pattern.rows) {
    for (Index q = 0; q < pattern.columns(); ++q) {
      for (Index at = pattern.starts[q]; at < pattern.starts[q + 1]; ++at) {
        const double value = recourse_entry(stages, at, z[s]);
        if (value != 0) out.push(first_row + pattern.indices[at], value);
      }
      out.close_column();
    }
  }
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
      pattern(with_places(problem.A.transposed(), problem.A_z.columns, problem.A_z.rows)),
      b(problem.b, problem.b_z),
      d(problem.d, problem.d_z),
      A(entries_of(pattern, problem.A_z, problem.A_z.columns, problem.A_z.rows, problem.m())),
      recourse_pattern(with_places(problem.D, problem.D_z.rows, problem.D_z.columns)),
      D(entries_of(recourse_pattern, problem.D_z, problem.D_z.rows, problem.D_z.columns,
                   problem.m())) {}

double recourse_entry(const Stages& stages, Index at, Values z) {
  const double value = stages.D.entry(at, z);
  return std::abs(value) > kRounding * std::abs(stages.D.constant()[at]) ? value : 0;
}

Csc extensive_matrix(const Stages& stages, const Points& z) {
  const Problem& p = stages.problem;
  // Transposing the entries' positions tells where each column's entries lie in `stages.A`.
  Csc positions = stages.pattern;
  std::iota(positions.values.begin(), positions.values.end(), 0.0);
  positions = positions.transposed();

  Csc matrix;
  matrix.rows = to_index(p.X.rows + z.count * p.l());
  const Index most = to_index(p.X.values.size() + z.count * (stages.A.size() + stages.D.size()));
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
  if (stages.D.varies()) {
    append_random_diagonal(stages, z, p.X.rows, matrix);
  } else {
    append_diagonal(p.D, z.count, p.X.rows, matrix);
  }
  return matrix;
}

Csc block_diagonal(const Csc& matrix, std::size_t count) {
  Csc result;
  result.rows = to_index(to_index(count) * static_cast<std::size_t>(matrix.rows));
  append_diagonal(matrix, count, 0, result);
  return result;
}

}  // namespace momentlp::scenarios
