#include <algorithm>
#include <cmath>
#include <utility>

#include "recourse/boxes.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

using recourse::Answer;
using recourse::Boxes;
using recourse::BoxStatistics;
using recourse::Grid;

// The second stage at one x and z, for a problem from `problem_of`.
struct Recourse {
  Recourse(const Problem& problem, Values x, Values z) : A(to_dense(problem.A)) {
    Dense matrix = to_dense(problem.D);
    Vector cost = times(to_dense(problem.d_z), z);
    for (Index q = 0; q < problem.k(); ++q) cost[q] += problem.d[q];
    cost.resize(problem.k() + problem.l());
    for (Index j = 0; j < problem.m(); ++j) {
      problem.A_z.for_each(j, [&](Index row, Index i, double value) { A[row][i] += value * z[j]; });
    }
    rhs = times(to_dense(problem.b_z), z);
    for (Index row = 0; row < problem.l(); ++row) {
      rhs[row] += problem.b[row] - sum_of_products(A[row], x);
      matrix[row].resize(cost.size());
      matrix[row][problem.k() + row] = 1;
    }
    optimum = solve_lp(matrix, cost, rhs);
  }

  Dense A;
  Vector rhs;
  std::optional<Optimum> optimum;
};

// Runs one pass, answering by brute force, and returns the number of LPs. Each D here is
// nonnegative or always feasible, so an infeasible LP has a negative right-hand side as its proof.
int run_pass(Boxes& boxes, const Vector& x, double threshold = 0, int threads = 1) {
  const Problem& problem = boxes.stage().problem;
  const std::size_t before = boxes.solved();
  boxes.start(x, threshold, threads);
  while (!boxes.done()) {
    boxes.advance(Budget(threads, kInfinity, [] {}));
    std::vector<Answer> answers(boxes.questions().size());
    Dense rays(answers.size(), Vector(problem.l()));
    for (std::size_t at = 0; at < answers.size(); ++at) {
      const Recourse lp(problem, x, boxes.questions()[at]);
      if (lp.optimum) {
        answers[at].basics = lp.optimum->basis;
      } else {
        rays[at][std::ranges::min_element(lp.rhs) - lp.rhs.begin()] = -1;
        answers[at].kind = Answer::kInfeasible;
        answers[at].ray = rays[at];
      }
    }
    if (!answers.empty()) REQUIRE(boxes.resolve(answers));
  }
  return static_cast<int>(boxes.solved() - before);
}

// The expected cost and then its gradient in x, summed over the groups.
Vector cut_of(const Boxes& boxes) {
  Vector sums(boxes.stage().problem.n() + 1);
  for (std::size_t at = 0; at < boxes.totals().size(); ++at) {
    sums[at % sums.size()] += boxes.totals()[at];
  }
  return sums;
}

struct Enumerated {
  Vector cut;
  double infeasible = 0, second_moment = 0;
};

Enumerated enumerate(const Problem& problem, const Grid& grid, const Vector& x) {
  std::vector<std::pair<Vector, double>> scenarios{{{}, 1}};
  for (const recourse::Block& block : grid.blocks) {
    for (const auto& [start, probability] : std::exchange(scenarios, {})) {
      for (Index outcome = 0; outcome < block.size(); ++outcome) {
        Vector z = start;
        for (Index at = 0; at < block.width; ++at) z.push_back(block.value(outcome, at));
        scenarios.emplace_back(z, probability * block.probabilities[outcome]);
      }
    }
  }
  Enumerated sums{Vector(x.size() + 1)};
  for (const auto& [z, probability] : scenarios) {
    const Recourse lp(problem, x, z);
    if (!lp.optimum) {
      sums.infeasible += probability;
      continue;
    }
    sums.cut[0] += probability * lp.optimum->cost;
    sums.second_moment += probability * lp.optimum->cost * lp.optimum->cost;
    const Vector prices = times(transposed(lp.A), lp.optimum->duals);
    for (std::size_t i = 0; i < x.size(); ++i) sums.cut[i + 1] -= probability * prices[i];
  }
  return sums;
}

Grid random_grid(Random& random) {
  Grid grid;
  for (const auto& [width, size] : {std::pair{1, 8}, {2, 5}, {1, 3}}) {
    const Vector probabilities = random.probabilities(size);
    grid.add(random.vector(width * size, -5, 5), probabilities);
  }
  return grid;
}

// Two products share three resources, whose amounts depend on x and on four z.
Problem random_plant(Random& random, double resources) {
  const Dense A = random.matrix(3, 2, -1, 0), D = random.matrix(3, 2, 0.2, 1);
  const Dense b_z = random.matrix(3, 4, -1, 1, 0.7);
  return problem_of(A, D, b_z, Vector(3, resources), random.vector(2, -3, -1));
}

TEST_CASE("the boxes give the cut, the variance and the infeasible share of all scenarios") {
  bool random_matrix = false, random_costs = false, costs_apart = false, scarce = false;
  SUBCASE("a random right-hand side") {}
  SUBCASE("a random A") { random_matrix = true; }
  SUBCASE("random costs, from z that are in the rows too") { random_costs = true; }
  SUBCASE("random costs, from z of their own") { random_costs = costs_apart = true; }
  SUBCASE("infeasible scenarios") { scarce = true; }

  double infeasible = 0;
  for (unsigned seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Grid grid = random_grid(random);
    Problem problem = random_plant(random, scarce ? 0.5 : 9);
    if (random_matrix) problem.A_z = {{0, 1, 1, 3, 3}, {1, 0, 2}, {0, 1, 0}, {0.5, -0.4, 0.3}};
    if (random_costs) problem.d_z = to_sparse({{0, 0.5, 0.3, 0}, {0, -0.4, 0.2, 0}});
    if (costs_apart) problem.b_z = to_sparse({{1, 0, 0, 0.5}, {-1, 0, 0, 0}, {0, 0, 0, -1}});

    Boxes boxes(problem, grid, 1 + seed, true);
    const Vector& weights = boxes.group_weights();
    CHECK(sum_of_products(weights, Vector(weights.size(), 1)) == near(1));
    // The second x starts from the pieces of the first.
    for (int pass = 0; pass < 2; ++pass) {
      const Vector x = random.vector(2, 0, 2);
      run_pass(boxes, x);
      const Enumerated expected = enumerate(problem, grid, x);
      const BoxStatistics& statistics = boxes.statistics();
      const double mean = expected.cut[0] / (1 - expected.infeasible);
      check_near(cut_of(boxes), expected.cut);
      CHECK(statistics.infeasible == near(expected.infeasible));
      CHECK(statistics.feasible == near(1 - expected.infeasible));
      CHECK(statistics.mean == near(mean));
      CHECK(statistics.squares == near(expected.second_moment - mean * expected.cut[0]));
      CHECK(statistics.open == 0);
      CHECK(run_pass(boxes, x) == 0);
      infeasible += expected.infeasible;
    }
  }
  CHECK((infeasible > 0) == scarce);
}

// min -y with y <= z[0] + ... + z[m - 1] + b and y <= x, where each z is -1 or 1.
struct CoinTosses {
  CoinTosses(Index m, double b)
      : problem(problem_of({{0}, {-1}}, {{1}, {1}}, {Vector(m, 1), Vector(m)}, {b, 0}, {-1})) {
    for (Index j = 0; j < m; ++j) grid.add(Vector{-1, 1}, Vector{0.5, 0.5});
  }

  Problem problem;
  Grid grid;
};

TEST_CASE("boxes left open give a lower bound, which rises as the threshold falls") {
  const auto [problem, grid] = CoinTosses(8, 20);
  const Vector x{20.5};
  Boxes boxes(problem, grid, 1, false);
  run_pass(boxes, x, 1);
  CHECK(boxes.statistics().open == 1);
  CHECK(cut_of(boxes)[0] == near(-20));
  for (const double threshold : {0.2, 0.03, 0.0}) {
    const double before = cut_of(boxes)[0];
    run_pass(boxes, x, threshold);
    CHECK(cut_of(boxes)[0] > before + 0.01);
  }
  CHECK(cut_of(boxes)[0] == near(enumerate(problem, grid, x).cut[0]));
}

TEST_CASE("2^100 scenarios in one piece are one box") {
  const auto [problem, grid] = CoinTosses(100, 150);
  Boxes boxes(problem, grid, 1, true);
  CHECK(run_pass(boxes, {300}) == 1);
  CHECK(boxes.statistics().boxes <= 2);  // The box is visited before its LP and after it.
  check_near(cut_of(boxes), Vector{-150, 0});
  CHECK(boxes.statistics().squares == near(100));
}

TEST_CASE("a long pass gives the binomial sum, to the same bits on any number of threads") {
  const auto [problem, grid] = CoinTosses(16, 20);
  Vector expected(2);
  double probability = 0x1p-16;
  for (int heads = 0; heads <= 16; ++heads) {
    const double supply = 20 + 2 * heads - 16;
    expected[0] -= probability * std::min(supply, 20.5);
    expected[1] -= supply > 20.5 ? probability : 0;
    probability *= (16.0 - heads) / (heads + 1);
  }
  Boxes one(problem, grid, 4, false), three(problem, grid, 4, false);
  run_pass(one, {20.5}, 0, 1);
  run_pass(three, {20.5}, 0, 3);
  check_near(cut_of(one), expected);
  CHECK(one.totals() == three.totals());
  CHECK(one.statistics().boxes > 10'000);
}

TEST_CASE("probing finds the one infeasible scenario among 2^60") {
  const auto [problem, grid] = CoinTosses(60, 59);
  Boxes boxes(problem, grid, 1, false);
  run_pass(boxes, {300}, 0.1);
  CHECK(boxes.statistics().infeasible == 0);
  boxes.set_probing(true);
  run_pass(boxes, {300}, 0.1);
  CHECK(boxes.statistics().infeasible == 0x1p-60);
}

TEST_CASE("a basis that is not optimal is refused") {
  // At the mean, y = 10 and the second row is slack. The variables are y and the two slacks.
  const auto [problem, grid] = CoinTosses(2, 10);
  const auto accepts = [&problem = problem, &grid = grid](const Indices& basis) {
    Boxes boxes(problem, grid, 1, false);
    boxes.start(Vector{15}, 0, 1);
    boxes.advance({});
    std::vector<Answer> answers(1);
    answers[0].basics = basis;
    return boxes.resolve(answers);
  };
  CHECK(accepts({0, 2}));
  CHECK_FALSE(accepts({0, 1}));  // Not primal feasible.
  CHECK_FALSE(accepts({1, 2}));  // Not dual feasible.
  CHECK_FALSE(accepts({0, 0}));  // Singular.
}

}  // namespace
}  // namespace momentlp::testing
