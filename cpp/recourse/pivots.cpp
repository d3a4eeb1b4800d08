#include "recourse/pivots.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

// Past this, HiGHS's better choice of pivots outweighs the cost of calling it. It ends a cycle too.
constexpr int kMostPivots = 400;
constexpr Index kPivotsPerFactor = 40;
constexpr Index kNone = -1;
// Harris's ratio test spends this much feasibility on a larger pivot, and the check allows more.
constexpr double kAllowance = kBasisFeasibility / 4;

}  // namespace

void SlackForm::add_slacks(const Problem& problem) {
  for (Index row = 0; row < problem.l(); ++row) {
    matrix.push(row, 1);
    matrix.close_column();
    cost.push_back(0);
    lower.push_back(problem.sense[row] == kAtLeast ? -kInfinity : 0);
    upper.push_back(problem.sense[row] == kAtMost ? kInfinity : 0);
  }
  by_row = matrix.transposed();
}

double SlackForm::gain(Index variable, Side side, double reduced_cost) const {
  if (side == kBasic || lower[variable] == upper[variable]) return 0;
  return side == kLower ? -reduced_cost : side == kUpper ? reduced_cost : std::abs(reduced_cost);
}

std::optional<Factor> SlackForm::factor(const Sides& sides) const {
  Indices columns;
  columns.reserve(matrix.rows);
  for (Index variable = 0; variable < matrix.columns(); ++variable) {
    if (sides[variable] == kBasic) columns.push_back(variable);
  }
  if (std::ssize(columns) != matrix.rows) return std::nullopt;
  return Factor::of(matrix, by_row, columns);
}

void SlackForm::residual(const Sides& sides, Vector& out) const {
  out = rhs;
  // The last variables are the slacks, whose bounds are 0.
  for (Index variable = 0; variable < matrix.columns() - matrix.rows; ++variable) {
    const double value = level(variable, sides[variable]);
    if (value == 0) continue;
    matrix.for_each(variable, [&](Index row, double entry) { out[row] -= entry * value; });
  }
}

Pivots::Pivots(const SlackForm& lp)
    : lp_(lp),
      basics_(lp.matrix.rows),
      reduced_(lp.matrix.columns()),
      column_(basics_),
      duals_(basics_),
      work_(basics_),
      sums_(lp.matrix.columns()) {}

bool Pivots::improve(const Sides& start, const Factor* known) {
  sides_ = start;
  pivots_left_ = kMostPivots;
  if (!restart(known)) return false;
  price();
  const bool shifted = shift_costs();
  if (!restore_primal_feasibility()) return false;
  if (!shifted) return true;
  price();
  return restore_dual_feasibility();
}

bool Pivots::restart(const Factor* known) {
  factor_ = known;
  if (known == nullptr) {
    own_factor_ = lp_.factor(sides_);
    if (!own_factor_) return false;
    factor_ = &*own_factor_;
  }
  heads_ = factor_->columns();
  updates_.starts.resize(1);
  updates_.indices.clear();
  updates_.values.clear();
  update_pivots_.clear();
  lp_.residual(sides_, work_);
  factor_->solve(lp_.matrix, work_, basics_);
  return true;
}

void Pivots::price() {
  std::ranges::transform(heads_, work_.begin(), [&](Index head) { return lp_.cost[head]; });
  solve_transposed();
  for (Index variable = 0; variable < lp_.matrix.columns(); ++variable) {
    reduced_[variable] = lp_.cost[variable] - lp_.matrix.dot(variable, duals_);
  }
}

// The dual simplex method needs a dual feasible basis, so it gets costs for which this one is.
bool Pivots::shift_costs() {
  bool shifted = false;
  for (Index variable = 0; variable < lp_.matrix.columns(); ++variable) {
    const Side side = sides_[variable];
    if (lp_.gain(variable, side, reduced_[variable]) <= 2 * kAllowance) continue;
    reduced_[variable] = side == kFree ? 0 : -reduced_[variable];
    shifted = true;
  }
  return shifted;
}

// The dual simplex method.
bool Pivots::restore_primal_feasibility() {
  while (pivots_left_-- > 0) {
    Index position = kNone;
    double excess = 2 * kAllowance;  // Over the upper bound, or if negative under the lower one.
    for (Index at = 0; at < lp_.matrix.rows; ++at) {
      const Index head = heads_[at];
      const double own = basics_[at] - std::clamp(basics_[at], lp_.lower[head], lp_.upper[head]);
      if (std::abs(own) <= std::abs(excess)) continue;
      position = at;
      excess = own;
    }
    if (position == kNone) return true;
    compute_row(position);
    const Index entering = entering_for(excess);
    if (entering == kNone) return false;
    compute_column(entering);
    const double step = excess / column_[position];
    if (!exchange(position, entering, step, excess > 0 ? kUpper : kLower)) return false;
  }
  return false;
}

// The primal simplex method.
bool Pivots::restore_dual_feasibility() {
  while (pivots_left_-- > 0) {
    Index entering = kNone;
    double best = 2 * kAllowance;
    for (Index variable = 0; variable < lp_.matrix.columns(); ++variable) {
      const double gain = lp_.gain(variable, sides_[variable], reduced_[variable]);
      if (gain <= best) continue;
      entering = variable;
      best = gain;
    }
    if (entering == kNone) return true;
    const double direction = reduced_[entering] < 0 ? 1 : -1;
    const double range = lp_.upper[entering] - lp_.lower[entering];
    compute_column(entering);
    const auto [position, distance] = leaving_for(direction);
    if (range < distance) {
      move(direction * range);
      sides_[entering] = direction > 0 ? kUpper : kLower;
      continue;
    }
    if (position == kNone) return false;
    compute_row(position);
    const Side side = direction * column_[position] > 0 ? kLower : kUpper;
    if (!exchange(position, entering, direction * distance, side)) return false;
  }
  return false;
}

// Of the variables that can take the excess away, one whose reduced cost is first to reach 0.
Index Pivots::entering_for(double excess) const {
  const double sign = excess > 0 ? -1 : 1;
  const auto helps = [&](Index variable, double entry) {
    return lp_.gain(variable, sides_[variable], sign * entry) > kLeastPivot;
  };
  const auto room = [&](Index variable) {
    return std::max(-lp_.gain(variable, sides_[variable], reduced_[variable]), 0.0);
  };
  double limit = kInfinity, largest = 0;
  for (const auto& [variable, entry] : row_) {
    if (!helps(variable, entry)) continue;
    limit = std::min(limit, (room(variable) + kAllowance) / std::abs(entry));
  }
  Index chosen = kNone;
  for (const auto& [variable, entry] : row_) {
    const double size = std::abs(entry);
    if (size <= largest || !helps(variable, entry) || room(variable) > limit * size) continue;
    chosen = variable;
    largest = size;
  }
  return chosen;
}

// The position of a basic variable that is first to reach a bound, and how far off that is.
std::pair<Index, double> Pivots::leaving_for(double direction) const {
  const auto room = [&](Index at) {
    const Index head = heads_[at];
    const bool falls = direction * column_[at] > 0;
    return std::max(falls ? basics_[at] - lp_.lower[head] : lp_.upper[head] - basics_[at], 0.0);
  };
  double limit = kInfinity, largest = kLeastPivot;
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    const double size = std::abs(column_[at]);
    if (size > kLeastPivot) limit = std::min(limit, (room(at) + kAllowance) / size);
  }
  std::pair<Index, double> chosen{kNone, kInfinity};
  for (Index at = 0; at < lp_.matrix.rows && limit < kInfinity; ++at) {
    const double size = std::abs(column_[at]);
    if (size <= largest || room(at) > limit * size) continue;
    chosen = {at, room(at) / size};
    largest = size;
  }
  return chosen;
}

void Pivots::compute_row(Index position) {
  std::ranges::fill(work_, 0.0);
  work_[position] = 1;
  solve_transposed();
  for (Index row = 0; row < lp_.matrix.rows; ++row) {
    const double dual = duals_[row];
    if (std::abs(dual) <= kNoise) continue;
    lp_.by_row.for_each(row,
                        [&](Index variable, double entry) { sums_.add(variable, dual * entry); });
  }
  row_.clear();
  sums_.drain([&](Index variable, double entry) {
    if (sides_[variable] != kBasic) row_.emplace_back(variable, entry);
  });
}

void Pivots::compute_column(Index variable) {
  std::ranges::fill(work_, 0.0);
  lp_.matrix.for_each(variable, [&](Index row, double entry) { work_[row] = entry; });
  factor_->solve(lp_.matrix, work_, column_);
  for (Index update = 0; update < updates_.columns(); ++update) {
    const auto [position, pivot] = update_pivots_[update];
    if (column_[position] == 0) continue;
    const double value = column_[position] /= pivot;
    updates_.for_each(update, [&](Index at, double entry) { column_[at] -= entry * value; });
  }
}

// From `work_` into `duals_`.
void Pivots::solve_transposed() {
  for (Index update = updates_.columns() - 1; update >= 0; --update) {
    const auto [position, pivot] = update_pivots_[update];
    work_[position] = (work_[position] - updates_.dot(update, work_)) / pivot;
  }
  factor_->solve_transposed(lp_.matrix, work_, duals_);
}

// The variable of `column_` moves by `step`.
void Pivots::move(double step) {
  for (Index at = 0; at < lp_.matrix.rows; ++at) basics_[at] -= step * column_[at];
}

bool Pivots::exchange(Index position, Index entering, double step, Side leaving_side) {
  const double pivot = column_[position], price = reduced_[entering] / pivot;
  if (!std::isfinite(step + price)) return false;
  for (const auto& [variable, entry] : row_) reduced_[variable] -= price * entry;
  move(step);
  basics_[position] = lp_.level(entering, sides_[entering]) + step;
  const Index leaving = std::exchange(heads_[position], entering);
  reduced_[leaving] = -price;
  sides_[leaving] = leaving_side;
  sides_[entering] = kBasic;
  if (updates_.columns() == kPivotsPerFactor) return restart(nullptr);
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    if (at != position && std::abs(column_[at]) > kNoise) updates_.push(at, column_[at]);
  }
  updates_.close_column();
  update_pivots_.emplace_back(position, pivot);
  return true;
}

}  // namespace momentlp::recourse
