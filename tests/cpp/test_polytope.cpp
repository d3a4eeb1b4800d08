#include <algorithm>
#include <chrono>
#include <cmath>
#include <stdexcept>
#include <thread>

#include "polytope/solver.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

using polytope::kNodes, polytope::Newton, polytope::Program, polytope::Solver, polytope::Support;

// With rows of every sense, free y, rows on x, and an A that depends on z. There may be no x, y or
// z.
Problem random_problem(Random& random) {
  const Index n = random.below(4), k = random.below(30), l = 1 + random.below(9);
  const Index m = random.below(19);
  Problem problem = problem_of(random.matrix(l, n, -1, 1), random.matrix(l, k, -1, 1, 0.4),
                               random.matrix(l, m, -1, 1), Vector(l, 1), Vector(k, 1));
  for (auto& sense : problem.sense) sense = static_cast<std::int8_t>(random.below(3) - 1);
  for (double& lower : problem.y_lower) lower = random.below(4) == 0 ? -kInfinity : 0;
  problem.X = to_sparse(random.matrix(2, n, -1, 1));
  problem.X_lower = {-1, 0};
  problem.X_upper = {kInfinity, 1};
  for (Index j = 0; j < m; ++j) {
    if (n > 0 && random.below(3) == 0) {
      problem.A_z.rows.push_back(random.below(l));
      problem.A_z.columns.push_back(random.below(n));
      problem.A_z.values.push_back(random.between(-1, 1));
    }
    problem.A_z.starts[j + 1] = to_index(problem.A_z.values.size());
  }
  problem.validate();
  return problem;
}

Support random_support(Random& random, Index m) {
  const Index cuts = random.below(4);
  Support support{Vector(std::size_t(m) * kNodes), random.vector(cuts * kNodes * m, -1, 1),
                  random.vector(cuts, 0, 2)};
  for (Index j = 0; j < m; ++j) {
    support.nodes[j] = random.below(5) == 0 ? -kInfinity : random.between(-2, 0);
    support.nodes[2 * m + j] = random.below(5) == 0 ? kInfinity : random.between(0, 2);
  }
  return support;
}

// The least x that covers the sum of y, where y[j] >= (j + 1) z[j], for 10 z in [0, 1] with a sum
// of at most 2.5.
constexpr double kCover = 10 + 9 + 8 * 0.5;
std::unique_ptr<Solver> covering() {
  constexpr std::size_t m = 10;
  Dense A(m + 1, Vector(1)), D(m + 1, Vector(m)), b_z = D;
  Vector nodes(m * kNodes);
  A[m][0] = -1;
  for (std::size_t j = 0; j < m; ++j) {
    D[j][j] = -1;
    D[m][j] = nodes[2 * m + j] = 1;
    b_z[j][j] = -static_cast<double>(j + 1);
  }
  Problem problem = problem_of(A, D, b_z, Vector(m + 1), Vector(m));
  problem.c = {1};
  return Solver::of(problem, {nodes, nodes, {2.5}});
}

TEST_CASE("the polytope's Newton step solves the system as it is written out") {
  constexpr double kAdded = 0.01;
  for (unsigned seed = 0; seed < 60; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Problem problem = random_problem(random);
    const Program program(problem, random_support(random, problem.m()));
    const Csc& matrix = program.lp.matrix;
    const Index columns = matrix.columns(), equalities = program.node_row(0, 0);
    const Vector theta = random.vector(columns + matrix.rows, 0.1, 2);
    const Vector p = random.vector(columns, -1, 1), q = random.vector(equalities, -1, 1);
    Newton newton(program, Newton::pattern(program).value());
    newton.factor(theta, kAdded, Budget(1 + random.below(3), kInfinity, {}));
    Vector step = p, eta = q, rows(matrix.rows);
    newton.solve(step, eta);

    matrix.multiply_add(step, 1, rows);
    double error = 0;
    for (Index row = 0; row < matrix.rows; ++row) {
      if (row < equalities) error += std::abs(rows[row] - kAdded * eta[row] - q[row]);
      rows[row] = row < equalities ? eta[row] : rows[row] * (theta[columns + row] + kAdded);
    }
    for (Index at = 0; at < columns; ++at) {
      const double own = at < program.t(0) ? theta[at] + kAdded : 0;
      error += std::abs(own * step[at] + matrix.dot(at, rows) - p[at]);
    }
    CHECK(error < 1e-6);
  }
}

TEST_CASE("the polytope's solver reaches a known optimum, and no bound on the way passes it") {
  const auto solver = covering();
  Solver::Progress progress{};
  for (int iteration = 0; iteration < 12; ++iteration) {
    progress = solver->iterate({});
    CHECK(solver->bound() <= kCover + 1e-9);
  }
  CHECK(progress.violation + progress.violation_gain < 1e-7);
  CHECK(solver->bound() == doctest::Approx(kCover).epsilon(1e-6));
  CHECK(solver->decision().x[0] == doctest::Approx(kCover).epsilon(1e-6));
}

TEST_CASE("the polytope's solver stands still when it is out of time or interrupted") {
  const auto solver = covering(), undisturbed = covering();
  const double cost = solver->iterate({}).cost;
  CHECK(solver->iterate(Budget(1, 0, {})).cost == cost);
  const Budget interrupted(1, kInfinity, [] { throw std::runtime_error("stop"); });
  std::this_thread::sleep_for(std::chrono::milliseconds(60));  // Until a poll is due.
  CHECK_THROWS_AS(solver->iterate(interrupted), std::runtime_error);
  undisturbed->iterate({});
  CHECK(solver->iterate({}).cost == undisturbed->iterate({}).cost);
}

}  // namespace
}  // namespace momentlp::testing
