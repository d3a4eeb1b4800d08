#include "recourse/piece.hpp"

#include <algorithm>
#include <cmath>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

// Beside a higher cost, a violation within kBasisFeasibility is worth more than the usual gap.
constexpr double kSteepCost = 16;

double largest(Values values) {
  double most = 0;
  for (const double value : values) most = std::max(most, std::abs(value));
  return most;
}

Term term_of(Index j, double value) { return {value, 2 * j + (value < 0 ? 1 : 0)}; }

void push_column(Csc& matrix, Values dense) {
  for (Index row = 0; row < matrix.rows; ++row) {
    if (std::abs(dense[row]) > kNoise) matrix.push(row, dense[row]);
  }
  matrix.close_column();
}

// The finaliser of SplitMix64.
std::uint64_t mixed(std::uint64_t bits) {
  bits = (bits ^ (bits >> 30U)) * 0xbf58476d1ce4e5b9U;
  bits = (bits ^ (bits >> 27U)) * 0x94d049bb133111ebU;
  return bits ^ (bits >> 31U);
}

}  // namespace

Sides Piece::sides_of(const Stage& stage, std::span<const Index> basics, Values y) {
  Sides sides(stage.cost.size());
  for (std::size_t at = 0; at < sides.size(); ++at) {
    const double lower = stage.lower[at], upper = stage.upper[at];
    if (lower == upper) {
      sides[at] = kLower;
    } else if (lower == -kInfinity) {
      sides[at] = upper == kInfinity ? kFree : kUpper;
    } else {
      sides[at] = at < y.size() && upper - y[at] < y[at] - lower ? kUpper : kLower;
    }
  }
  for (const Index variable : basics) sides[variable] = kBasic;
  return sides;
}

std::uint64_t Piece::key_of(const Stage& stage, std::span<const Index> basics, Values y) {
  const Sides sides = sides_of(stage, basics, y);
  std::uint64_t key = 0;
  for (std::uint64_t at = 0; at < sides.size(); ++at) {
    if (sides[at] != kLower) key += mixed(8 * (at + 1) + sides[at]);
  }
  return key;
}

std::unique_ptr<Piece> Piece::of_basis(const Stage& stage, std::span<const Index> basics, Values y,
                                       Workspace& work) {
  std::optional<Factor> factor = Factor::of(stage.matrix, stage.by_row, basics);
  if (!factor) return nullptr;
  auto piece = std::make_unique<Piece>();
  piece->factor_ = std::move(*factor);
  piece->sides_ = sides_of(stage, basics, y);
  piece->steep_ = std::ranges::any_of(
      basics, [&](Index variable) { return stage.cost_size[variable] > kSteepCost; });
  work.variables = stage.cost;
  piece->solve_duals(stage, work);
  piece->duals_ = work.duals;
  piece->constant_ = dot(work.duals, stage.problem.b);
  for (Index q = 0; q < stage.problem.k(); ++q) {
    const Side side = piece->sides_[q];
    const double value = side == kUpper ? stage.upper[q] : stage.lower[q];
    if (side == kBasic || side == kFree || value == 0) continue;
    piece->nonbasic_.emplace_back(q, value);
    piece->constant_ += value * (stage.cost[q] - stage.matrix.dot(q, work.duals));
  }
  piece->gradient_.resize(stage.problem.n());
  for (Index column = 0; column < stage.problem.n(); ++column) {
    piece->gradient_[column] = -stage.problem.A.dot(column, work.duals);
  }
  return piece;
}

std::unique_ptr<Piece> Piece::of_ray(Values ray, double reach) {
  auto piece = std::make_unique<Piece>();
  piece->duals_.assign(ray.begin(), ray.end());
  piece->constant_ = -reach;
  piece->is_ray_ = true;
  return piece;
}

std::size_t Piece::bytes() const {
  return sizeof(Piece) + factor_.bytes() + sides_.size() + 8 * (duals_.size() + gradient_.size()) +
         12 * basic_slopes_.values.capacity() + 4 * basic_slopes_.starts.size() +
         16 * (nonbasic_.size() + prices_.capacity() + terms_.capacity() + conditions_.capacity());
}

// Solves for the basic variables, work.basics, at the right-hand side work.rhs.
void Piece::solve_basics(const Stage& stage, Workspace& work) const {
  for (const auto& [q, value] : nonbasic_) {
    const double level = value;
    stage.matrix.for_each(q, [&](Index row, double entry) { work.rhs[row] -= entry * level; });
  }
  factor_.solve(stage.matrix, work.rhs, work.basics);
}

// Solves for the row duals, work.duals, at the costs work.variables.
void Piece::solve_duals(const Stage& stage, Workspace& work) const {
  std::ranges::transform(factor_.columns(), work.rhs.begin(),
                         [&](Index variable) { return work.variables[variable]; });
  factor_.solve_transposed(stage.matrix, work.rhs, work.duals);
}

// Writes the basic variables' slopes in z_j to work.basics.
void Piece::solve_slope(const Stage& stage, Index j, Workspace& work) const {
  std::ranges::fill(work.rhs, 0.0);
  stage.slopes.for_each(j, [&](Index row, double value) { work.rhs[row] = value; });
  factor_.solve(stage.matrix, work.rhs, work.basics);
}

double Piece::violation(const Stage& stage, Values z, Workspace& work) const {
  stage.rhs_at(z, work.rhs);
  solve_basics(stage, work);
  double worst = 0;
  for (Index at = 0; at < stage.matrix.rows; ++at) {
    const Index variable = factor_.columns()[at];
    const double value = work.basics[at];
    worst = std::max(worst, std::max(stage.lower[variable] - value, value - stage.upper[variable]));
  }
  if (worst > kBasisFeasibility || !stage.random_costs()) return worst;
  return std::max(worst, dual_violation(stage, z, work));
}

double Piece::dual_violation(const Stage& stage, Values z, Workspace& work) const {
  stage.costs_at(z, work.variables);
  if (stage.random_costs()) solve_duals(stage, work);
  const Vector& duals = stage.random_costs() ? work.duals : duals_;
  double worst = 0;
  for (Index variable = 0; variable < stage.matrix.columns(); ++variable) {
    const Side side = sides_[variable];
    if (stage.lower[variable] == stage.upper[variable]) continue;
    const double reduced = work.variables[variable] - stage.matrix.dot(variable, duals);
    worst = std::max(worst, std::max(side == kUpper ? 0 : -reduced, side == kLower ? 0 : reduced));
  }
  return worst;
}

bool Piece::confirms(const Stage& stage, Values z, Workspace& work) const {
  const double primal = violation(stage, z, work);
  const double dual = dual_violation(stage, z, work);
  return primal <= kSolverFeasibility + kRounding * largest(work.basics) &&
         dual <=
             kSolverFeasibility + kRounding * largest(stage.random_costs() ? work.duals : duals_);
}

void Piece::decide(const Stage& stage, Values z, Workspace& work) const {
  stage.rhs_at(z, work.rhs);
  solve_basics(stage, work);
  std::ranges::fill(work.variables, 0.0);
  for (const auto& [q, value] : nonbasic_) work.variables[q] = value;
  for (Index at = 0; at < stage.matrix.rows; ++at) {
    work.variables[factor_.columns()[at]] = work.basics[at];
  }
}

double Piece::cost_within_bounds(const Stage& stage, Values z, Workspace& work) const {
  decide(stage, z, work);
  double cost = 0;
  for (Index q = 0; q < stage.problem.k(); ++q) {
    double& y = work.variables[q];
    if (y < stage.lower[q] + kEliminationNoise) y = stage.lower[q];
    if (y > stage.upper[q] - kEliminationNoise) y = stage.upper[q];
    cost += stage.cost[q] * y;
  }
  if (!stage.random_costs()) return cost;
  for (Index j = 0; j < stage.problem.m(); ++j) {
    cost += z[j] * stage.problem.d_z.dot(j, work.variables);
  }
  return cost;
}

double Piece::price_with_random_costs(const Stage& stage, Values z, double weight,
                                      std::span<double> gradient, Workspace& work) const {
  stage.costs_at(z, work.variables);
  solve_duals(stage, work);
  stage.rhs_at(z, work.rhs);
  double cost = dot(work.duals, work.rhs);
  for (const auto& [q, value] : nonbasic_) {
    cost += value * (work.variables[q] - stage.matrix.dot(q, work.duals));
  }
  for (Index column = 0; column < stage.problem.n(); ++column) {
    gradient[column] -= weight * stage.problem.A.dot(column, work.duals);
  }
  if (stage.random_matrix()) stage.subtract_terms(work.duals, z, weight, gradient);
  return cost;
}

Vector Piece::cost_slopes(const Stage& stage, Values z, Workspace& work) const {
  Vector slopes(z.size());
  if (!stage.random_costs()) {
    for (const Term& term : prices_) slopes[term.j()] = term.value;
    return slopes;
  }
  stage.costs_at(z, work.variables);
  solve_duals(stage, work);
  decide(stage, z, work);
  for (Index j = 0; j < stage.problem.m(); ++j) {
    slopes[j] = stage.slopes.dot(j, work.duals) + stage.problem.d_z.dot(j, work.variables);
  }
  return slopes;
}

Vector Piece::cost_curvature(const Stage& stage, Workspace& work) const {
  const auto m = static_cast<std::size_t>(stage.problem.m());
  Vector table(m * m);
  std::ranges::fill(work.variables, 0.0);
  for (Index j = 0; j < stage.problem.m(); ++j) {
    if (!stage.moves_rows(j)) continue;
    solve_slope(stage, j, work);
    for (Index at = 0; at < stage.matrix.rows; ++at) {
      work.variables[factor_.columns()[at]] = work.basics[at];
    }
    for (Index i = 0; i < stage.problem.m(); ++i) {
      table[i * m + j] = stage.problem.d_z.dot(i, work.variables);
    }
  }
  return table;
}

void Piece::move(const Stage& stage, bool mapped, Workspace& work) {
  level_ = constant_ + (is_ray() ? dot(duals_, stage.rhs) : dot(gradient_, stage.x));
  if (prices_.empty() || stage.random_matrix()) {
    prices_.clear();
    for (Index j = 0; j < stage.problem.m(); ++j) {
      const double price = stage.slopes.dot(j, duals_);
      if (std::abs(price) > kNoise) prices_.push_back(term_of(j, price));
    }
  }
  if (is_ray()) {
    // A condition holds down to -kBasisFeasibility. The offset is lowered by twice that, so that
    // the ray proves infeasibility only where the rows are broken by more than the tolerance.
    terms_ = prices_;
    conditions_ = {{level_ - 2 * kBasisFeasibility, 0, to_index(terms_.size())}};
  } else if (mapped) {
    map(stage, work);
  }
  mapped_ = mapped || is_ray();
}

// The basic variables' slopes, with a column for each z.
Csc Piece::slopes_by_z(const Stage& stage, Workspace& work) const {
  Indices place_of_slack(stage.matrix.rows, -1);
  for (Index at = 0; at < stage.matrix.rows; ++at) {
    const Index row = factor_.columns()[at] - stage.problem.k();
    if (row >= 0) place_of_slack[row] = at;
  }
  Csc by_z;
  by_z.rows = stage.matrix.rows;
  for (Index j = 0; j < stage.problem.m(); ++j) {
    bool binds = false;
    stage.slopes.for_each(j, [&](Index row, double) { binds = binds || place_of_slack[row] < 0; });
    if (binds) {
      solve_slope(stage, j, work);
      push_column(by_z, work.basics);
      continue;
    }
    // A z in no binding row moves only those rows' slacks, which takes no solve.
    stage.slopes.for_each(j, [&](Index row, double value) {
      if (std::abs(value) > kNoise) by_z.push(place_of_slack[row], value);
    });
    by_z.close_column();
  }
  return by_z;
}

void Piece::map(const Stage& stage, Workspace& work) {
  if (!mapped_ || stage.random_matrix()) basic_slopes_ = slopes_by_z(stage, work).transposed();
  conditions_.clear();
  terms_.clear();
  empty_ = false;
  work.rhs = stage.rhs;
  solve_basics(stage, work);
  for (Index at = 0; at < stage.matrix.rows; ++at) {
    const Index variable = factor_.columns()[at];
    // A box is priced at its mean alone, so a costly variable must keep closer to its bounds.
    const double scale = std::max(stage.cost_size[variable] / kSteepCost, 1.0);
    const double value = work.basics[at];
    add_condition(stage, scale * (value - stage.lower[variable]), scale, basic_slopes_, at);
    add_condition(stage, scale * (stage.upper[variable] - value), -scale, basic_slopes_, at);
  }
  if (stage.random_costs()) map_reduced_costs(stage, work);
}

void Piece::map_reduced_costs(const Stage& stage, Workspace& work) {
  Csc by_z;
  by_z.rows = stage.matrix.columns();
  for (Index j = 0; j < stage.problem.m(); ++j) {
    if (stage.moves_costs(j)) {
      std::ranges::fill(work.variables, 0.0);
      stage.problem.d_z.for_each(j, [&](Index q, double value) { work.variables[q] = value; });
      solve_duals(stage, work);
      stage.by_row.multiply_add(work.duals, -1, work.variables);
      push_column(by_z, work.variables);
    } else {
      by_z.close_column();
    }
  }
  const Csc slopes = by_z.transposed();
  for (Index variable = 0; variable < by_z.rows; ++variable) {
    const Side side = sides_[variable];
    if (side == kBasic || stage.lower[variable] == stage.upper[variable]) continue;
    const double reduced = stage.cost[variable] - stage.matrix.dot(variable, duals_);
    if (side != kUpper) add_condition(stage, reduced, 1, slopes, variable);
    if (side != kLower) add_condition(stage, -reduced, -1, slopes, variable);
  }
}

void Piece::add_condition(const Stage& stage, double offset, double sign, const Csc& slopes,
                          Index at) {
  if (offset == kInfinity) return;
  double least = offset, most = offset;
  slopes.for_each(at, [&](Index j, double value) {
    least += std::min(sign * value * stage.low[j], sign * value * stage.high[j]);
    most += std::max(sign * value * stage.low[j], sign * value * stage.high[j]);
  });
  if (least >= -kBasisFeasibility) return;
  empty_ = empty_ || most < -kBasisFeasibility;
  const Index begin = to_index(terms_.size());
  slopes.for_each(at, [&](Index j, double value) { terms_.push_back(term_of(j, sign * value)); });
  conditions_.push_back({offset, begin, to_index(terms_.size())});
}

}  // namespace momentlp::recourse
