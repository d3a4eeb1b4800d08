#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "rule/pricer.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

constexpr Index kRows = 3, kY = 3, kZ = 4;

// A master with all its rows and no proposals, and duals for it at which each y costs something.
struct Round {
  explicit Round(unsigned seed) : random(seed) {
    D = random.matrix(kRows, kY, -1, 1);
    b_z = random.matrix(kRows, kZ, -1, 1);
    box.lower = random.vector(kZ, -2, -0.5);
    box.upper = random.vector(kZ, 0.5, 2);
    box.mean.resize(kZ);
    reduced_costs = random.vector(kY, 0.05, 1);
    duals = random.vector(kRows, 0.2, 2);
    for (Index row = 0; row < kRows; ++row) {
      sense.push_back(random.below(2) == 0 ? kAtMost : kAtLeast);
      duals[row] *= -sense[row];
    }
  }

  RuleMaster master() const {
    Vector d = times(transposed(D), duals);
    for (Index q = 0; q < kY; ++q) d[q] += reduced_costs[q];
    Problem problem = problem_of(Dense(kRows, Vector(1)), D, b_z, Vector(kRows, 1), d);
    problem.sense = sense;
    return {problem, box, true, kRows, 1e3};
  }

  // What the slopes in z[j] cost by definition: each y and each row's slack must start far enough
  // from zero to stay nonnegative at both ends of the support, and the duals price that distance.
  double price(Index j, const Vector& slopes) const {
    const auto fall = [&](double slope) {
      return std::abs(slope) < 1e-12 ? 0 : std::max(-slope * box.lower[j], -slope * box.upper[j]);
    };
    double sum = 0;
    for (Index q = 0; q < kY; ++q) sum += reduced_costs[q] * fall(slopes[q]);
    for (Index row = 0; row < kRows; ++row) {
      const double slack = sense[row] * (b_z[row][j] - sum_of_products(D[row], slopes));
      sum += std::abs(duals[row]) * fall(slack);
    }
    return sum;
  }

  // The price is convex and piecewise linear, so it is least where kY of its kinks meet.
  double least_price(Index j) const {
    double least = kInfinity;
    for_each_subset(kRows + kY, kY, [&](const Indices& kinks) {
      Dense matrix;
      Vector rhs;
      for (const Index kink : kinks) {
        matrix.push_back(kink < kRows ? D[kink] : Vector(kY));
        if (kink >= kRows) matrix.back()[kink - kRows] = 1;
        rhs.push_back(kink < kRows ? b_z[kink][j] : 0);
      }
      if (const auto slopes = solve(matrix, rhs)) least = std::min(least, price(j, *slopes));
    });
    return least;
  }

  // How much the best slopes save beside slopes of zero.
  double saving(Index j) const { return price(j, Vector(kY)) - least_price(j); }
  double total_saving() const {
    double sum = 0;
    for (Index j = 0; j < kZ; ++j) sum += saving(j);
    return sum;
  }

  Random random;
  Dense D, b_z;
  Box box;
  Vector reduced_costs, duals;
  std::vector<std::int8_t> sense;
};

// A budget with no time leaves every subproblem open.
Index start_round(BlockPricer& pricer, Values duals, double seconds) {
  return pricer.improve(Vector(1 + kY), duals, false, Budget(1, seconds, [] {}));
}

TEST_CASE("pricing proposes the cheapest slopes, and proves that there are no cheaper ones") {
  int proposals = 0;
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    const Round round(seed);
    RuleMaster master = round.master();
    BlockPricer pricer(master);
    const Index before = master.lp().columns();
    proposals += start_round(pricer, round.duals, kInfinity);

    const LpChanges lp = master.lp().take_whole();
    const Dense columns = transposed(to_dense(lp.columns));
    double saved = 0;
    for (Index at = before; at < master.lp().columns(); ++at) {
      saved += sum_of_products(round.duals, columns[at]) - lp.cost[at];
    }
    CHECK(saved == near(round.total_saving()));
    CHECK(pricer.open_blocks().empty());
    CHECK(pricer.shortfall(Vector{0}, Vector{1}) == near(round.total_saving()));
    CHECK(start_round(pricer, round.duals, kInfinity) == 0);
  }
  CHECK(proposals >= 5);
  CHECK(proposals <= 25 * kZ - 5);
}

TEST_CASE("wrong duals never understate what better slopes could save") {
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    Round round(seed);
    RuleMaster master = round.master();
    BlockPricer pricer(master);
    start_round(pricer, round.duals, 0);
    const Vector nothing(pricer.program(0).cost.size());
    CHECK_THROWS_AS(pricer.accept(0, nothing, Vector(kRows + 1)), std::invalid_argument);
    for (Index block = 0; block < kZ; ++block) {
      for (int trial = 0; trial < 50; ++trial) {
        if (std::ranges::count(pricer.open_blocks(), block) == 0) break;
        pricer.accept(block, nothing, round.random.vector(kRows, -1, 1));
      }
    }
    CHECK(pricer.shortfall(Vector{0}, Vector{1}) >= round.total_saving() - 1e-9);
  }
}

TEST_CASE("basis pursuit has the optimum of the LP, also where signs are forbidden") {
  constexpr Index kColumns = 5;
  int feasible = 0;
  for (unsigned seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Dense matrix = random.matrix(kRows, kColumns, -1, 1, 0.8);
    const Vector rhs = random.vector(kRows, -1, 1);
    std::vector<KinkedCost> costs;
    Dense signed_columns;
    Vector signed_costs;
    for (Vector column : transposed(matrix)) {
      costs.push_back(
          {random.below(3) == 0 ? kInfinity : random.between(0, 1), random.between(0, 1)});
      for (const double cost : {costs.back().rising, costs.back().falling}) {
        if (std::isinf(cost)) continue;
        signed_columns.push_back(column);
        signed_costs.push_back(cost);
        for (double& entry : column) entry = -entry;
      }
    }
    const auto best = solve_lp(transposed(signed_columns), signed_costs, rhs);
    const Csc sparse = to_sparse(matrix), by_row = sparse.transposed();
    const auto found = BasisPursuit(sparse, by_row)
                           .solve({{0, rhs[0]}, {1, rhs[1]}, {2, rhs[2]}},
                                  [&](Index at) { return costs[at]; }, kInfinity, {});
    REQUIRE(found.solved == best.has_value());
    if (!best) continue;
    ++feasible;
    double cost = 0, bound = 0;
    for (const auto& [at, value] : found.values) cost += std::abs(value) * costs[at].toward(value);
    for (const auto& [row, dual] : found.duals) bound += dual * rhs[row];
    CHECK(cost == near(best->cost));
    CHECK(bound == near(best->cost));
  }
  CHECK(feasible >= 20);
}

// Entries and costs of 0 and 1 tie at every step. One solver serves every right-hand side.
TEST_CASE("basis pursuit proves its answers on degenerate problems, from any guess") {
  constexpr Index kHeight = 60, kWidth = 150;
  for (unsigned seed = 0; seed < 10; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Dense matrix = random.matrix(kHeight, kWidth, -1.4, 1.4, 0.08);
    for (Vector& row : matrix)
      std::ranges::transform(row, row.begin(), [](double at) { return std::round(at); });
    matrix[0] = matrix[1];
    std::vector<KinkedCost> costs(kWidth);
    const Csc sparse = to_sparse(matrix), by_row = sparse.transposed();
    BasisPursuit solver(sparse, by_row);
    SparseVector guess;
    for (Index trial = 0; trial < 12; ++trial) {
      Vector point(kWidth), duals(kHeight);
      for (Index at = 0; at < kWidth; ++at) {
        if (trial % 3 == 0)
          costs[at] = {random.below(5) == 0 ? kInfinity : 1, random.below(9) == 0 ? 0.0 : 1};
        point[at] = random.below(30) == 0 ? 1 : 0;
      }
      const Vector sides = times(matrix, point);
      SparseVector rhs;
      for (Index row = 0; row < kHeight; ++row) {
        if (sides[row] != 0) rhs.emplace_back(row, sides[row]);
      }
      const auto found =
          solver.solve(rhs, [&](Index at) { return costs[at]; }, kInfinity, {}, guess);
      REQUIRE(found.solved);
      guess = found.duals;
      double cost = 0;
      for (const auto& [row, dual] : found.duals) duals[row] = dual;
      for (const auto& [at, value] : found.values) {
        cost += std::abs(value) * costs[at].toward(value);
        point[at] -= value;
      }
      CHECK(cost == near(sum_of_products(duals, sides)));
      for (const double residual : times(matrix, point)) CHECK(std::abs(residual) < 1e-9);
      for (Index at = 0; at < kWidth; ++at) {
        const double gain = sparse.dot(at, duals);
        CHECK(std::abs(gain) <= costs[at].toward(gain) + 1e-9);
      }
    }
  }
}

TEST_CASE("a long search stops when the time is up") {
  constexpr Index kLength = 300;
  Csc path;
  path.rows = kLength;
  for (Index at = 0; at < kLength; ++at, path.close_column()) {
    path.push(at, 1);
    if (at + 1 < kLength) path.push(at + 1, -1);
  }
  const Csc by_row = path.transposed();
  BasisPursuit solver(path, by_row);
  const auto cost_of = [](Index) { return KinkedCost{1, 1}; };
  CHECK_FALSE(solver.solve({{0, 1}}, cost_of, kInfinity, Budget(1, 0, [] {})).solved);
  CHECK(solver.solve({{0, 1}}, cost_of, kInfinity, {}).values.size() == kLength);
}

}  // namespace
}  // namespace momentlp::testing
