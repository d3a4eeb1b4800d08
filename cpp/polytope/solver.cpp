#include "polytope/solver.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "linalg/certificates.hpp"
#include "model/tolerances.hpp"

namespace momentlp::polytope {
namespace {

// The curvature that holds a fixed column still.
constexpr double kFixed = 1e30;
constexpr double kToBoundary = 0.99;
// A variable's slack is shared among all its z, so a start with smaller slacks takes fewer steps.
constexpr double kStartingSlack = 0.1;
// The share of the gap that a step aims to leave. Aiming at less leaves the residuals behind.
constexpr double kLeastCentring = 0.02, kMostCentring = 0.3;
// Gondzio's correctors cost little beside a factorisation. Each tries for a step that is so much
// longer, with every product within this factor of the aim.
constexpr int kCorrectors = 2;
constexpr double kLonger = 0.3, kSpread = 10;
// From this relative gap on, rounding in a direction would show in the equalities.
constexpr double kRefinedGap = 1e-3, kMostError = 1e-8;

void add(Vector& values, double factor, const Vector& change) {
  for (std::size_t at = 0; at < values.size(); ++at) values[at] += factor * change[at];
}

double reach(const Vector& values, const Vector& change) {
  double rate = kToBoundary;
  for (std::size_t at = 0; at < values.size(); ++at) {
    if (-change[at] > rate * values[at]) rate = -change[at] / values[at];
  }
  return kToBoundary / rate;
}

}  // namespace

std::unique_ptr<Solver> Solver::of(Problem problem, const Support& support) {
  Program program(std::move(problem), support);
  std::optional<Ldl> pattern = Newton::pattern(program);
  if (!pattern) return nullptr;
  return std::unique_ptr<Solver>(new Solver(std::move(program), std::move(*pattern)));
}

Solver::Solver(Program program, Ldl pattern)
    : program_(std::move(program)),
      newton_(program_, std::move(pattern)),
      columns_(program_.lp.matrix.columns()) {
  const Lp& lp = program_.lp;
  point_.values.resize(columns_ + lp.matrix.rows);
  for (Index at = 0; at < columns_; ++at) {
    point_.values[at] = std::min(std::max(lp.lower[at], 0.0), lp.upper[at]);
    if (lp.lower[at] == lp.upper[at]) continue;
    if (std::isfinite(lp.lower[at])) bounds_.push_back({at, 1, lp.lower[at]});
    if (std::isfinite(lp.upper[at])) bounds_.push_back({at, -1, -lp.upper[at]});
  }
  for (Index row = program_.node_row(0, 0); row < lp.matrix.rows; ++row) {
    bounds_.push_back({columns_ + row, 1, 0});
  }
  find_row_values(point_.values);
  point_.duals.resize(program_.node_row(0, 0));
  point_.slacks = point_.multipliers = Vector(bounds_.size(), 1);
}

void Solver::find_row_values(Vector& values) const {
  const std::span<double> rows = std::span(values).subspan(columns_);
  std::ranges::fill(rows, 0);
  program_.lp.matrix.multiply_add(Values(values).first(columns_), 1, rows);
}

Solver::Progress Solver::iterate(const Budget& budget) {
  factor(budget);
  if (budget.expired()) return progress();
  if (std::exchange(started_, true)) {
    predict_and_correct();
  } else {
    start();
  }
  return progress();
}

void Solver::factor(const Budget& budget) {
  Vector theta(point_.values.size());
  for (Index at = 0; at < columns_; ++at) {
    if (program_.lp.lower[at] == program_.lp.upper[at]) theta[at] = kFixed;
  }
  for (std::size_t at = 0; at < bounds_.size(); ++at) {
    theta[bounds_[at].at] += point_.multipliers[at] / eased_slack(at);
  }
  newton_.factor(theta, regularisation_, budget);
}

// A bound gives way a little to a change in its multiplier, which limits theta.
double Solver::eased_slack(std::size_t bound) const {
  return point_.slacks[bound] + regularisation_ * point_.multipliers[bound];
}

// The Newton step toward these products of each bound's slack and multiplier.
Solver::Step Solver::step_to(Values products, bool refine) {
  const Lp& lp = program_.lp;
  const auto& [values, duals, slacks, multipliers] = point_;
  Step step{{Vector(values.size()), Vector(duals.size()), slacks, multipliers}};
  Point& change = step.direction;
  Vector& forces = change.values;
  for (std::size_t at = 0; at < bounds_.size(); ++at) {
    const Bound& bound = bounds_[at];
    const double room = bound.sign * values[bound.at] - bound.limit;
    change.slacks[at] = room - slacks[at];
    change.multipliers[at] = (products[at] - multipliers[at] * room) / eased_slack(at);
    forces[bound.at] += bound.sign * (multipliers[at] + change.multipliers[at]);
  }
  for (Index row = 0; row < std::ssize(duals); ++row) {
    forces[columns_ + row] = duals[row];
    change.duals[row] = lp.row_lower[row] - values[columns_ + row];
  }
  for (Index at = 0; at < columns_; ++at) {
    forces[at] += lp.matrix.dot(at, Values(forces).subspan(columns_)) - lp.cost[at];
  }
  step.error = solve(change.values, change.duals, refine);
  for (std::size_t at = 0; at < bounds_.size(); ++at) {
    const double rise = bounds_[at].sign * change.values[bounds_[at].at];
    change.multipliers[at] -= multipliers[at] * rise / eased_slack(at);
    change.slacks[at] += rise + regularisation_ * change.multipliers[at];
  }
  step.primal = reach(slacks, change.slacks);
  step.dual = reach(multipliers, change.multipliers);
  return step;
}

// As Newton::solve, with the rows' values too. Returns by how much the equalities are missed.
double Solver::solve(Vector& p, Vector& q, bool refine) {
  Vector missed = q;
  newton_.solve(p, q);
  find_row_values(p);
  double error = 0;
  for (Index row = 0; row < std::ssize(q); ++row) {
    missed[row] -= p[columns_ + row];
    if (!(std::abs(missed[row]) <= error)) error = std::abs(missed[row]);
  }
  if (!refine || error <= kNoGain) return error;
  Vector more(p.size());
  error = solve(more, missed, false);
  add(p, 1, more);
  add(q, 1, missed);
  return error;
}

void Solver::move(const Step& step) {
  add(point_.values, step.primal, step.direction.values);
  add(point_.slacks, step.primal, step.direction.slacks);
  add(point_.duals, -step.dual, step.direction.duals);
  add(point_.multipliers, step.dual, step.direction.multipliers);
}

// The start takes its scale from one whole Newton step.
void Solver::start() {
  move({step_to(Vector(bounds_.size())).direction});
  for (Vector* side : {&point_.slacks, &point_.multipliers}) {
    double least = 1;
    for (const double value : *side) least += std::abs(value) / static_cast<double>(side->size());
    const double share = side == &point_.slacks ? kStartingSlack : 1;
    for (double& value : *side) value = share * std::max(std::abs(value), least);
  }
}

void Solver::predict_and_correct() {
  const std::size_t count = bounds_.size();
  const auto product = [&](const Step& step, std::size_t at, double primal, double dual) {
    return (point_.slacks[at] + primal * step.direction.slacks[at]) *
           (point_.multipliers[at] + dual * step.direction.multipliers[at]);
  };
  Vector products(count);
  Step step = step_to(products);
  double left = 0;
  for (std::size_t at = 0; at < count; ++at) left += product(step, at, step.primal, step.dual);
  const double now = dot(point_.slacks, point_.multipliers);
  const bool refine = now < kRefinedGap * std::abs(dot(program_.lp.cost, point_.values));
  const double mu = std::clamp(std::pow(left / now, 3), kLeastCentring, kMostCentring) * now /
                    static_cast<double>(count);
  for (std::size_t at = 0; at < count; ++at) {
    products[at] = mu - step.direction.slacks[at] * step.direction.multipliers[at];
  }
  step = step_to(products, refine);
  for (int round = 0; round < kCorrectors && std::min(step.primal, step.dual) < 0.9; ++round) {
    const double primal = std::min(step.primal + kLonger, 1.0),
                 dual = std::min(step.dual + kLonger, 1.0);
    for (std::size_t at = 0; at < count; ++at) {
      const double reached = product(step, at, primal, dual);
      products[at] +=
          std::max(std::clamp(reached, mu / kSpread, mu * kSpread) - reached, -kSpread * mu);
    }
    Step centred = step_to(products, refine);
    if (centred.primal + centred.dual < 1.01 * (step.primal + step.dual)) break;
    step = std::move(centred);
  }
  if (!refine || step.error <= std::max(kMostError, progress().violation)) return move(step);
  // Rounding has spoilt the factors.
  regularisation_ *= 10;
}

Solver::Progress Solver::progress() const {
  Progress found{dot(program_.lp.cost, point_.values), dot(point_.slacks, point_.multipliers), 0,
                 0};
  const auto miss = [&](double amount, double price) {
    found.violation = std::max(found.violation, amount);
    found.violation_gain += amount * std::abs(price);
  };
  for (Index row = 0; row < std::ssize(point_.duals); ++row) {
    miss(std::abs(program_.lp.row_lower[row] - point_.values[columns_ + row]), point_.duals[row]);
  }
  for (std::size_t at = 0; at < bounds_.size(); ++at) {
    const Bound& bound = bounds_[at];
    miss(std::max(bound.limit - bound.sign * point_.values[bound.at], 0.0), point_.multipliers[at]);
  }
  if (!std::isfinite(found.cost + found.gap + found.violation_gain)) found.violation = kInfinity;
  return found;
}

double Solver::bound() const {
  const auto& [cost, lower, upper, row_lower, row_upper, matrix] = program_.lp;
  const LinearProgram lp{cost,      lower,         upper,          row_lower,
                         row_upper, matrix.starts, matrix.indices, matrix.values};
  Vector duals = point_.duals;
  const auto nodes = matrix.rows - std::ssize(duals);
  duals.insert(duals.end(), point_.multipliers.end() - nodes, point_.multipliers.end());
  return dual_bound(lp, Values(point_.values).first(columns_), duals, {});
}

}  // namespace momentlp::polytope
