#include "recourse/own_bases.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

constexpr std::size_t kMostRecent = 32;
// About this many bases can be tried in the time that HiGHS needs for one scenario.
constexpr std::int64_t kTriesPerLp = 16;
constexpr std::int64_t kMostCredit = 1024;

}  // namespace

OwnBases::OwnBases(Problem problem, const scenarios::Points& z)
    : stages_(std::move(problem)),
      z_(z.values.begin(), z.values.end()),
      x_(stages_.problem.n()),
      matrix_(stages_.recourse_pattern),
      varying_(stages_.D.slopes().indices),
      lower_(stages_.problem.y_lower),
      upper_(stages_.problem.y_upper),
      rhs_(matrix_.rows),
      work_(rhs_),
      basics_(rhs_),
      bases_(to_index(z.count)),
      costs_(z.count, -kInfinity) {
  require(std::cmp_equal(z.width, stages_.problem.m()), "z needs a column for each z");
  for (Index row = 0; row < matrix_.rows; ++row) {
    matrix_.push(row, 1);
    matrix_.close_column();
    lower_.push_back(stages_.problem.sense[row] == kAtLeast ? -kInfinity : 0);
    upper_.push_back(stages_.problem.sense[row] == kAtMost ? kInfinity : 0);
  }
  cost_.resize(lower_.size());
  std::ranges::sort(varying_);
  varying_.erase(std::unique(varying_.begin(), varying_.end()), varying_.end());
  by_row_ = matrix_.transposed();
  Indices next(by_row_.starts);
  for (const Index row : matrix_.indices) place_by_row_.push_back(next[row]++);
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

double OwnBases::level(Index variable, Side side) const {
  return side == kLower ? lower_[variable] : side == kUpper ? upper_[variable] : 0;
}

void OwnBases::load(Index scenario) {
  const Values z = z_of(scenario);
  for (const Index at : varying_) {
    matrix_.values[at] = by_row_.values[place_by_row_[at]] = recourse_entry(stages_, at, z);
  }
  stages_.b.evaluate(z, rhs_.data());
  const Csc& pattern = stages_.pattern;
  for (Index row = 0; row < matrix_.rows; ++row) {
    for (Index at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at) {
      rhs_[row] -= stages_.A.entry(at, z) * x_[pattern.indices[at]];
    }
  }
}

// Leaves the basic variables in `basics_`. A singular basis gives NaN or infinity, and so fails.
bool OwnBases::is_primal_feasible(const Sides& sides, const Factor& factor, double tolerance) {
  work_ = rhs_;
  for (Index q = 0; q < problem().k(); ++q) {
    const double value = level(q, sides[q]);
    if (value == 0) continue;
    matrix_.for_each(q, [&](Index row, double entry) { work_[row] -= entry * value; });
  }
  factor.solve(matrix_, work_, basics_);
  double largest = 0, worst = 0;
  for (Index at = 0; at < matrix_.rows; ++at) {
    const Index variable = factor.columns()[at];
    if (!std::isfinite(basics_[at])) return false;
    largest = std::max(largest, std::abs(basics_[at]));
    worst = std::max({worst, lower_[variable] - basics_[at], basics_[at] - upper_[variable]});
  }
  return worst <= tolerance + kNoise * largest;
}

// Sets the basis's duals and its constant.
bool OwnBases::is_dual_feasible(Basis& basis, Index scenario, double tolerance) {
  stages_.d.evaluate(z_of(scenario), cost_.data());
  std::ranges::transform(basis.factor.columns(), work_.begin(),
                         [&](Index variable) { return cost_[variable]; });
  basis.duals.resize(matrix_.rows);
  basis.factor.solve_transposed(matrix_, work_, basis.duals);
  double largest = 0;
  for (const double dual : basis.duals) {
    if (!std::isfinite(dual)) return false;
    largest = std::max(largest, std::abs(dual));
  }
  for (Index variable = 0; variable < matrix_.columns(); ++variable) {
    const Side side = basis.sides[variable];
    if (side == kBasic) continue;
    const double reduced = cost_[variable] - matrix_.dot(variable, basis.duals);
    const double gain = side == kLower ? -reduced : side == kUpper ? reduced : std::abs(reduced);
    const bool can_move = lower_[variable] < upper_[variable];
    if (can_move && gain > tolerance + kEliminationNoise * largest) return false;
    basis.constant += reduced * level(variable, side);
  }
  return true;
}

// Gives the loaded scenario this basis, if it is optimal there.
bool OwnBases::take(Index scenario, const Sides& sides, double tolerance) {
  Indices columns;
  columns.reserve(matrix_.rows);
  for (Index variable = 0; variable < matrix_.columns(); ++variable) {
    if (sides[variable] == kBasic) columns.push_back(variable);
  }
  if (std::ssize(columns) != matrix_.rows) return false;
  std::optional<Factor> factor = Factor::of(matrix_, by_row_, columns);
  if (!factor || !is_primal_feasible(sides, *factor, tolerance)) return false;
  Basis basis{sides, std::move(*factor), {}};
  if (!is_dual_feasible(basis, scenario, tolerance)) return false;
  costs_[scenario] = dot(basis.duals, rhs_) + basis.constant;
  bases_[scenario] = std::move(basis);
  return true;
}

Indices OwnBases::check(Chosen chosen) {
  Indices missed;
  for (const Index scenario : chosen) {
    if (const std::optional<Basis>& basis = bases_.at(scenario)) {
      load(scenario);
      costs_[scenario] = dot(basis->duals, rhs_) + basis->constant;
      if (is_primal_feasible(basis->sides, basis->factor, kBasisFeasibility)) continue;
    }
    missed.push_back(scenario);
  }
  return missed;
}

Indices OwnBases::borrow(Chosen chosen) {
  Indices missed;
  for (const Index scenario : chosen) {
    // Whatever the record, one try is cheap beside an LP, and tells when borrowing pays again.
    credit_ = std::clamp(credit_ + 1, std::int64_t{1}, kMostCredit);
    load(scenario);
    const auto end = recent_.begin() + std::min<std::int64_t>(std::ssize(recent_), credit_);
    const auto found = std::find_if(recent_.begin(), end, [&](const Sides& sides) {
      --credit_;
      return take(scenario, sides, kBasisFeasibility);
    });
    if (found == end) {
      missed.push_back(scenario);
    } else {
      credit_ += kTriesPerLp;
      std::rotate(recent_.begin(), found, found + 1);
    }
  }
  return missed;
}

Indices OwnBases::adopt(Chosen chosen, std::span<const std::uint8_t> basic, Values y) {
  const std::size_t k = problem().k(), size = lower_.size();
  require(basic.size() == chosen.size() * size && y.size() == chosen.size() * k,
          "the answers do not match the problem");
  Indices missed;
  Sides sides(size);
  for (std::size_t at = 0; at < chosen.size(); ++at) {
    for (std::size_t variable = 0; variable < size; ++variable) {
      const double lower = lower_[variable], upper = upper_[variable];
      const double value = variable < k ? y[at * k + variable] : 0;
      if (basic[at * size + variable] != 0) {
        sides[variable] = kBasic;
      } else if (lower == -kInfinity && upper == kInfinity) {
        sides[variable] = kFree;
      } else {
        sides[variable] = upper - value < value - lower ? kUpper : kLower;
      }
    }
    load(chosen[at]);
    if (!take(chosen[at], sides, kSolverFeasibility)) {
      missed.push_back(chosen[at]);
    } else if (std::ranges::find(recent_, sides) == recent_.end()) {
      // A new basis goes in the middle, so that it cannot push out those that serve often.
      if (recent_.size() == kMostRecent) recent_.pop_back();
      recent_.insert(recent_.begin() + std::ssize(recent_) / 2, sides);
    }
  }
  return missed;
}

OwnBases::Sides OwnBases::starts(Chosen chosen) const {
  Sides all;
  if (recent_.empty()) return all;
  for (const Index scenario : chosen) {
    const std::optional<Basis>& basis = bases_.at(scenario);
    const Sides& sides = basis ? basis->sides : recent_.front();
    all.insert(all.end(), sides.begin(), sides.end());
  }
  return all;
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
    for (Index row = 0; row < matrix_.rows; ++row) {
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
    for (Index q = 0; q < k; ++q) y[q] = level(q, basis.sides[q]);
    for (Index at = 0; at < matrix_.rows; ++at) {
      const Index q = basis.factor.columns()[at];
      if (q < k) y[q] = std::clamp(basics_[at], lower_[q], upper_[q]);
    }
    y = y.subspan(k);
  }
  return table;
}

}  // namespace momentlp::recourse
