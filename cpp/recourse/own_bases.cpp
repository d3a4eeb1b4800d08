#include "recourse/own_bases.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::recourse {

OwnBases::OwnBases(Problem problem, const scenarios::Points& z)
    : stages_(std::move(problem)),
      z_(z.values.begin(), z.values.end()),
      x_(stages_.problem.n()),
      varying_(stages_.D.slopes().indices),
      work_(stages_.problem.l()),
      basics_(work_),
      bases_(to_index(z.count)),
      costs_(z.count, -kInfinity) {
  require(std::cmp_equal(z.width, stages_.problem.m()), "z needs a column for each z");
  lp_.matrix = stages_.recourse_pattern;
  lp_.lower = stages_.problem.y_lower;
  lp_.upper = stages_.problem.y_upper;
  lp_.rhs = work_;
  for (Index q = 0; q < lp_.matrix.columns(); ++q) slacks_.push_back(nearest_side(q, 0));
  for (Index row = 0; row < lp_.matrix.rows; ++row) {
    lp_.matrix.push(row, 1);
    lp_.matrix.close_column();
    lp_.lower.push_back(stages_.problem.sense[row] == kAtLeast ? -kInfinity : 0);
    lp_.upper.push_back(stages_.problem.sense[row] == kAtMost ? kInfinity : 0);
    slacks_.push_back(kBasic);
  }
  last_ = slacks_;
  lp_.cost = stages_.d.constant();
  lp_.cost.resize(lp_.lower.size());
  std::ranges::sort(varying_);
  varying_.erase(std::unique(varying_.begin(), varying_.end()), varying_.end());
  lp_.by_row = lp_.matrix.transposed();
  Indices next(lp_.by_row.starts);
  for (const Index row : lp_.matrix.indices) place_by_row_.push_back(next[row]++);
}

void OwnBases::move_to(Values x) {
  require(x.size() == x_.size(), "x has the wrong size");
  x_.assign(x.begin(), x.end());
}

Values OwnBases::z_of(Index scenario) const {
  require(scenario >= 0 && scenario < std::ssize(bases_), "a scenario is out of range");
  const std::size_t m = problem().m();
  return Values(z_).subspan(scenario * m, m);
}

const OwnBases::Basis& OwnBases::basis_of(Index scenario) const {
  const std::optional<Basis>& basis = bases_.at(scenario);
  if (!basis) throw std::invalid_argument("a scenario has no basis");
  return *basis;
}

Side OwnBases::nearest_side(Index variable, double value) const {
  const double lower = lp_.lower[variable], upper = lp_.upper[variable];
  if (lower == -kInfinity && upper == kInfinity) return kFree;
  return upper - value < value - lower ? kUpper : kLower;
}

void OwnBases::load(Index scenario) {
  const Values z = z_of(scenario);
  for (const Index at : varying_) {
    lp_.matrix.values[at] = lp_.by_row.values[place_by_row_[at]] = recourse_entry(stages_, at, z);
  }
  if (stages_.d.varies()) stages_.d.evaluate(z, lp_.cost.data());
  stages_.b.evaluate(z, lp_.rhs.data());
  const Csc& pattern = stages_.pattern;
  for (Index row = 0; row < lp_.matrix.rows; ++row) {
    for (Index at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at) {
      lp_.rhs[row] -= stages_.A.entry(at, z) * x_[pattern.indices[at]];
    }
  }
}

// Leaves the basic variables in `basics_`. A singular basis gives NaN or infinity, and so fails.
bool OwnBases::is_primal_feasible(const Sides& sides, const Factor& factor, double tolerance) {
  lp_.residual(sides, work_);
  factor.solve(lp_.matrix, work_, basics_);
  double largest = 0, worst = 0;
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    const Index variable = factor.columns()[at];
    if (!std::isfinite(basics_[at])) return false;
    largest = std::max(largest, std::abs(basics_[at]));
    worst = std::max({worst, lp_.lower[variable] - basics_[at], basics_[at] - lp_.upper[variable]});
  }
  return worst <= tolerance + kNoise * largest;
}

// Sets the basis's duals and its constant.
bool OwnBases::is_dual_feasible(Basis& basis, double tolerance) {
  std::ranges::transform(basis.factor.columns(), work_.begin(),
                         [&](Index variable) { return lp_.cost[variable]; });
  basis.duals.resize(lp_.matrix.rows);
  basis.factor.solve_transposed(lp_.matrix, work_, basis.duals);
  double largest = 0;
  for (const double dual : basis.duals) {
    if (!std::isfinite(dual)) return false;
    largest = std::max(largest, std::abs(dual));
  }
  for (Index variable = 0; variable < lp_.matrix.columns(); ++variable) {
    const Side side = basis.sides[variable];
    if (side == kBasic) continue;
    const double reduced = lp_.cost[variable] - lp_.matrix.dot(variable, basis.duals);
    if (lp_.gain(variable, side, reduced) > tolerance + kEliminationNoise * largest) return false;
    basis.constant += reduced * lp_.level(variable, side);
  }
  return true;
}

// Gives the loaded scenario this basis, if it is optimal there.
bool OwnBases::take(Index scenario, const Sides& sides, double tolerance) {
  std::optional<Factor> factor = lp_.factor(sides);
  if (!factor || !is_primal_feasible(sides, *factor, tolerance)) return false;
  Basis basis{sides, std::move(*factor), {}};
  if (!is_dual_feasible(basis, tolerance)) return false;
  costs_[scenario] = dot(basis.duals, lp_.rhs) + basis.constant;
  last_ = sides;
  bases_[scenario] = std::move(basis);
  return true;
}

Indices OwnBases::check(Chosen chosen) {
  Indices missed;
  for (const Index scenario : chosen) {
    if (const std::optional<Basis>& basis = bases_.at(scenario)) {
      load(scenario);
      costs_[scenario] = dot(basis->duals, lp_.rhs) + basis->constant;
      if (is_primal_feasible(basis->sides, basis->factor, kBasisFeasibility)) continue;
    }
    missed.push_back(scenario);
  }
  return missed;
}

Indices OwnBases::pivot(Chosen chosen) {
  Pivots pivots(lp_);
  Indices missed;
  for (const Index scenario : chosen) {
    load(scenario);
    const auto reaches_optimum = [&](const Sides& sides, const Factor* factor) {
      return pivots.improve(sides, factor) && take(scenario, pivots.sides(), kBasisFeasibility);
    };
    const std::optional<Basis>& own = bases_[scenario];
    // Another scenario's basis is singular here if an entry that it pivots on is 0.
    const bool solved = own ? reaches_optimum(own->sides, &own->factor)
                            : reaches_optimum(last_, nullptr) || reaches_optimum(slacks_, nullptr);
    if (!solved) missed.push_back(scenario);
  }
  return missed;
}

bool OwnBases::adopt(Index scenario, std::span<const std::uint8_t> basic, Values y) {
  require(basic.size() == lp_.lower.size() && std::ssize(y) == problem().k(),
          "the answer does not match the problem");
  Sides sides(basic.size(), kBasic);
  for (Index variable = 0; variable < std::ssize(basic); ++variable) {
    if (basic[variable] != 0) continue;
    sides[variable] = nearest_side(variable, variable < problem().k() ? y[variable] : 0);
  }
  load(scenario);
  return take(scenario, sides, kSolverFeasibility);
}

const Sides& OwnBases::start(Index scenario) const {
  const std::optional<Basis>& basis = bases_.at(scenario);
  return basis ? basis->sides : last_;
}

Vector OwnBases::totals(Values weights, Chosen group_of, Index groups) const {
  require(weights.size() == group_of.size() && groups >= 0, "each weight needs a group");
  const std::size_t width = x_.size() + 1;
  Vector table(groups * width);
  const Csc& pattern = stages_.pattern;
  for (Index scenario = 0; scenario < std::ssize(weights); ++scenario) {
    require(group_of[scenario] >= 0 && group_of[scenario] < groups, "a group is out of range");
    const Values z = z_of(scenario), duals = basis_of(scenario).duals;
    const std::span<double> sums = std::span(table).subspan(group_of[scenario] * width, width);
    sums[0] += weights[scenario] * costs_[scenario];
    for (Index row = 0; row < lp_.matrix.rows; ++row) {
      const double price = weights[scenario] * duals[row];
      if (price == 0) continue;
      for (Index at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at) {
        sums[1 + pattern.indices[at]] -= price * stages_.A.entry(at, z);
      }
    }
  }
  return table;
}

Vector OwnBases::decisions(Chosen chosen) {
  const Index k = problem().k();
  Vector table(chosen.size() * k);
  std::span<double> y(table);
  for (const Index scenario : chosen) {
    const Basis& basis = basis_of(scenario);
    load(scenario);
    is_primal_feasible(basis.sides, basis.factor, 0);
    for (Index q = 0; q < k; ++q) y[q] = lp_.level(q, basis.sides[q]);
    for (Index at = 0; at < lp_.matrix.rows; ++at) {
      const Index q = basis.factor.columns()[at];
      if (q < k) y[q] = std::clamp(basics_[at], lp_.lower[q], lp_.upper[q]);
    }
    y = y.subspan(k);
  }
  return table;
}

}  // namespace momentlp::recourse
