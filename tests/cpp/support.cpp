#include "support.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace momentlp::testing {

Vector Random::vector(Index size, double low, double high) {
  Vector result(size);
  for (double& value : result) value = between(low, high);
  return result;
}

Dense Random::matrix(Index rows, Index columns, double low, double high, double density) {
  Dense result(rows, Vector(columns));
  for (Vector& row : result) {
    for (double& value : row) value = between(0, 1) < density ? between(low, high) : 0;
  }
  return result;
}

Vector Random::probabilities(Index size) {
  Vector result = vector(size, 0.2, 1);
  const double total = std::accumulate(result.begin(), result.end(), 0.0);
  for (double& value : result) value /= total;
  return result;
}

void check_near(Values found, Values expected) {
  REQUIRE(found.size() == expected.size());
  for (std::size_t at = 0; at < found.size(); ++at) CHECK(found[at] == near(expected[at]));
}

Csc to_sparse(const Dense& matrix) {
  Csc result;
  result.rows = std::ssize(matrix);
  for (const Vector& column : transposed(matrix)) {
    for (Index row = 0; row < result.rows; ++row) {
      if (column[row] == 0) continue;
      result.indices.push_back(row);
      result.values.push_back(column[row]);
    }
    result.starts.push_back(std::ssize(result.values));
  }
  return result;
}

Dense to_dense(const Csc& matrix) {
  Dense result(matrix.rows, Vector(matrix.starts.size() - 1));
  for (std::size_t column = 0; column + 1 < matrix.starts.size(); ++column) {
    for (Index at = matrix.starts[column]; at < matrix.starts[column + 1]; ++at) {
      result[matrix.indices[at]][column] += matrix.values[at];
    }
  }
  return result;
}

Dense transposed(const Dense& matrix) {
  Dense result(matrix.front().size());
  for (const Vector& row : matrix) {
    for (std::size_t at = 0; at < row.size(); ++at) result[at].push_back(row[at]);
  }
  return result;
}

Dense columns_of(const Dense& matrix, const Indices& columns) {
  Dense result(matrix.size());
  for (std::size_t row = 0; row < matrix.size(); ++row) {
    for (const Index column : columns) result[row].push_back(matrix[row][column]);
  }
  return result;
}

double sum_of_products(Values a, Values b) {
  double sum = 0;
  for (std::size_t at = 0; at < a.size(); ++at) sum += a[at] * b[at];
  return sum;
}

Vector times(const Dense& matrix, Values vector) {
  Vector result;
  for (const Vector& row : matrix) result.push_back(sum_of_products(row, vector));
  return result;
}

std::optional<Vector> solve(Dense matrix, Vector rhs) {
  const std::size_t size = rhs.size();
  for (std::size_t step = 0; step < size; ++step) {
    std::size_t pivot = step;
    for (std::size_t row = step; row < size; ++row) {
      if (std::abs(matrix[row][step]) > std::abs(matrix[pivot][step])) pivot = row;
    }
    if (std::abs(matrix[pivot][step]) < 1e-10) return std::nullopt;
    std::swap(matrix[step], matrix[pivot]);
    std::swap(rhs[step], rhs[pivot]);
    for (std::size_t row = 0; row < size; ++row) {
      if (row == step) continue;
      const double factor = matrix[row][step] / matrix[step][step];
      for (std::size_t at = step; at < size; ++at) matrix[row][at] -= factor * matrix[step][at];
      rhs[row] -= factor * rhs[step];
    }
  }
  for (std::size_t row = 0; row < size; ++row) rhs[row] /= matrix[row][row];
  return rhs;
}

void for_each_subset(Index count, Index size, const std::function<void(const Indices&)>& visit) {
  std::vector<char> chosen(count);
  std::fill_n(chosen.begin(), size, 1);
  do {
    Indices subset;
    for (Index at = 0; at < count; ++at) {
      if (chosen[at]) subset.push_back(at);
    }
    visit(subset);
  } while (std::prev_permutation(chosen.begin(), chosen.end()));
}

std::optional<Optimum> solve_lp(const Dense& matrix, const Vector& cost, const Vector& rhs) {
  const Dense by_column = transposed(matrix);
  std::optional<Optimum> optimum;
  for_each_subset(std::ssize(cost), std::ssize(rhs), [&](const Indices& basis) {
    if (optimum) return;
    const Dense B = columns_of(matrix, basis);
    const std::optional<Vector> values = solve(B, rhs);
    if (!values || std::ranges::min(*values) < -1e-11) return;
    const Vector duals = solve(transposed(B), columns_of({cost}, basis)[0]).value();
    for (std::size_t at = 0; at < cost.size(); ++at) {
      if (cost[at] < sum_of_products(by_column[at], duals) - 1e-11) return;
    }
    optimum = Optimum{basis, *values, duals, sum_of_products(duals, rhs)};
  });
  return optimum;
}

Problem problem_of(const Dense& A, const Dense& D, const Dense& b_z, Vector b, Vector d) {
  Problem problem;
  problem.A = to_sparse(A);
  problem.D = to_sparse(D);
  problem.b_z = to_sparse(b_z);
  problem.b = std::move(b);
  problem.d = std::move(d);
  problem.d_z = to_sparse(Dense(problem.k(), Vector(problem.m())));
  problem.A_z.starts.resize(problem.m() + 1);
  problem.sense.assign(problem.l(), kAtMost);
  problem.c = problem.x_lower = Vector(problem.n());
  problem.x_upper.assign(problem.n(), kInfinity);
  problem.y_lower.resize(problem.k());
  problem.y_upper.assign(problem.k(), kInfinity);
  problem.X.starts.resize(problem.n() + 1);
  problem.integer.resize(problem.n());
  problem.validate();
  return problem;
}

}  // namespace momentlp::testing
