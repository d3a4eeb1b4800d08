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
    return {problem, box, true, true, 1e3};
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

std::optional<Optimum> solve_pricing_lp(const BlockPricer& pricer, Index block) {
  const Indices alone{block};
  Vector costs = pricer.costs(alone, false, 0);
  const Vector upper = pricer.upper_bounds(block);
  // The oracle has no upper bounds, so a column that is fixed at zero is made too dear to use.
  for (std::size_t at = 0; at < costs.size(); ++at) costs[at] += upper[at] == 0 ? 1e4 : 0;
  return solve_lp(to_dense(pricer.matrix()), costs, pricer.right_hand_sides(alone));
}

TEST_CASE("pricing proposes the cheapest slopes, and proves that there are no cheaper ones") {
  int proposals = 0, refusals = 0;
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    const Round round(seed);
    RuleMaster master = round.master();
    BlockPricer pricer(master);
    CHECK(pricer.start_round(round.duals, false, 0));
    REQUIRE(pricer.open_blocks().size() == kZ);

    for (const Index block : pricer.open_blocks()) {
      const Index j = master.blocks()[block].j;
      const Optimum best = solve_pricing_lp(pricer, block).value();
      CHECK(best.cost == near(round.least_price(j)));

      const Indices improved = pricer.offer(Indices{block}, best.basis, best.values);
      REQUIRE(improved == (round.saving(j) > 1e-9 ? Indices{block} : Indices{}));
      ++(improved.empty() ? refusals : proposals);
      if (!improved.empty()) {
        const LpChanges lp = master.lp().take_whole();
        const Vector column = transposed(to_dense(lp.columns)).back();
        CHECK(lp.cost.back() - sum_of_products(round.duals, column) == near(-round.saving(j)));
        CHECK(pricer.offer(Indices{block}, best.basis, best.values).empty());
      }
      pricer.certify(block, best.duals);
      CHECK(pricer.shortfall() >= round.total_saving() - 1e-9);
    }
    CHECK(pricer.open_blocks().empty());
    CHECK(pricer.shortfall() == near(round.total_saving()));
    CHECK_FALSE(pricer.start_round(round.duals, false, 0));
  }
  CHECK(std::min(proposals, refusals) >= 5);
}

TEST_CASE("wrong duals never understate what better slopes could save") {
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    Round round(seed);
    RuleMaster master = round.master();
    BlockPricer pricer(master);
    pricer.start_round(round.duals, false, 0);
    for (Index block = 0; block < kZ; ++block) {
      const Vector optimal = solve_pricing_lp(pricer, block).value().duals;
      pricer.certify(block, optimal);
      Vector inflated = optimal;
      for (double& dual : inflated) dual *= 1.001;
      pricer.certify(block, inflated);
      for (int trial = 0; trial < 20; ++trial) {
        pricer.certify(block, round.random.vector(kRows, -1, 1));
      }
    }
    CHECK(pricer.shortfall() == near(round.total_saving()));
  }
}

TEST_CASE("with no upper end of z, no y and no slack may fall") {
  int feasible = 0;
  for (unsigned seed = 0; seed < 25; ++seed) {
    CAPTURE(seed);
    Round round(seed);
    round.box.upper.assign(kZ, kInfinity);
    RuleMaster master = round.master();
    // Such blocks may have convexity rows, among the rows of the problem.
    Vector duals(master.lp().rows());
    for (std::size_t at = 0; at < duals.size(); ++at) {
      Vector unit(duals.size());
      unit[at] = 1;
      duals[at] = sum_of_products(master.row_duals(unit), round.duals);
    }
    BlockPricer pricer(master);
    pricer.start_round(duals, false, 0);
    for (Index block = 0; block < kZ; ++block) {
      const double least = round.least_price(master.blocks()[block].j);
      if (std::isinf(least)) continue;
      ++feasible;
      CHECK(solve_pricing_lp(pricer, block).value().cost == near(least));
    }
  }
  CHECK(feasible >= 20);
}

TEST_CASE("an answer of the wrong shape is refused") {
  const Round round(0);
  RuleMaster master = round.master();
  BlockPricer pricer(master);
  pricer.start_round(round.duals, false, 0);
  CHECK_THROWS_AS(pricer.certify(kZ, Vector(kRows)), std::invalid_argument);
  CHECK_THROWS_AS(pricer.certify(0, Vector(kRows + 1)), std::invalid_argument);
  CHECK_THROWS_AS(pricer.offer(Indices{0}, Indices{0, 1, 2}, Vector(2)), std::invalid_argument);
  CHECK_THROWS_AS(pricer.offer(Indices{0}, Indices{0, 1, 99}, Vector(3)), std::invalid_argument);
}

}  // namespace
}  // namespace momentlp::testing
