#include "interior/solver.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::interior {
namespace {

// Blocks are summed in this many runs at most, whichever threads do it.
constexpr std::size_t kMostTasks = 16;
constexpr std::size_t kLeastTaskBytes = 4'000'000;
// Schur complements are summed for as many blocks at once as have this many entries of factors.
constexpr std::size_t kCachedFactors = 10'000;
// A start that is smaller than the solution costs more iterations than one that is larger.
constexpr double kStartMargin = 3;
constexpr double kMostCentring = 0.2, kToBoundary = 0.99, kLeastStep = 1e-4;
// Among many scenarios, some bound always blocks the step. So a short step is made this many times
// as long, and the few t and s that it would take past zero keep a share of their values. The next
// iteration meets the difference as a residual.
constexpr double kForcing = 3, kLongestForcedStep = 0.6, kForcedKeep = 0.1;

// How far a direction can be followed before some t or s is zero.
double reach(double rate, double share = 1) { return share / std::max(rate, share); }

double step_of(double rate) {
  return std::max(reach(rate, kToBoundary), std::min(reach(rate, kForcing), kLongestForcedStep));
}

}  // namespace

std::unique_ptr<Solver> Solver::of(const Problem& problem, double most_work,
                                   double most_first_work) {
  require(problem.n() > 0, "the interior point method needs an x");
  std::optional<Form> second = Form::second_stage(problem, most_work);
  if (!second) return nullptr;
  std::optional<Form> first = Form::first_stage(problem, *second, most_first_work);
  if (!first) return nullptr;
  return std::unique_ptr<Solver>(new Solver(problem, std::move(*first), std::move(*second)));
}

Solver::Solver(const Problem& problem, Form first, Form second)
    : first_(std::move(first)),
      second_(std::move(second)),
      k_(problem.k()),
      m_(problem.m()),
      schur_size_(first_.schur_targets.size()) {}

double Solver::bytes_per_scenario() const {
  return static_cast<double>(Block::bytes(second_)) / Pack::kSize;
}

template <class Work>
Totals Solver::over_scenarios(bool with_schur, const Budget& budget, const Work& work) {
  Totals totals{.schur = Vector(with_schur ? schur_size_ : 0), .rhs = Vector(first_.n)};
  const std::size_t grain =
      std::max(blocks_.size() / kMostTasks, kLeastTaskBytes / Block::bytes(second_)) + 1;
  std::vector<Totals> parts((blocks_.size() + grain - 1) / grain);
  parallel_for(blocks_.size(), grain, budget.threads(), [&](std::size_t at, std::size_t end, int) {
    Totals part = totals;
    std::vector<Ldl::Weighted> waiting;
    for (std::size_t next = at; next < end && !budget.expired(); ++next) {
      work(blocks_[next], part);
      if (!with_schur) continue;
      waiting.push_back(blocks_[next].factors());
      if (next + 1 < end && waiting.size() * second_.ldl.size() < kCachedFactors) continue;
      second_.ldl.add_schur(waiting, part.schur);
      waiting.clear();
    }
    parts[at / grain] = std::move(part);
  });
  for (const Totals& part : parts) totals.add(part);
  return totals;
}

// One pass through the scenarios serves the step, the factors and the predictor's first half.
template <class Move>
void Solver::move_and_factor(const Budget& budget, const Move& move) {
  totals_ = over_scenarios(true, budget, [&](Block& block, Totals& totals) {
    move(block);
    block.factor(regularisation_, totals);
    block.forward({}, totals);
  });
  move(root_[0]);
  root_[0].factor(regularisation_, totals_);
}

Totals Solver::complete(std::optional<double> mu, Totals& totals, const Budget& budget) {
  Block& root = root_[0];
  Totals own;
  root.forward(mu, totals);
  root.backward(root, own);
  Totals all = over_scenarios(false, budget,
                              [&](Block& block, Totals& part) { block.backward(root, part); });
  all.add(own);
  return all;
}

void Solver::start(Values z, Values probabilities, const Budget& budget) {
  const std::size_t count = probabilities.size();
  require(count > 0 && z.size() == count * m_, "z needs a row for each probability");
  probabilities_.assign(probabilities.begin(), probabilities.end());
  blocks_.clear();
  regularisation_ = kRegularisation;
  Packs point(m_);
  for (std::size_t first = 0; first < count; first += Pack::kSize) {
    // The last scenario fills the last pack, with no weight.
    Pack weight;
    for (std::size_t at = 0; at < Pack::kSize; ++at) {
      const std::size_t scenario = std::min(first + at, count - 1);
      weight.at[at] = first + at < count ? probabilities[scenario] : 0;
      for (std::size_t j = 0; j < m_; ++j) point[j].at[at] = z[scenario * m_ + j];
    }
    blocks_.emplace_back(second_, point, weight, 1);
  }
  // Halfway between the weight of one scenario and that of all takes the fewest iterations.
  const double share = 1 / std::sqrt(static_cast<double>(count));
  root_.assign(1, Block(first_, point, 1.0 / Pack::kSize, share));
  bounds_ =
      std::max(static_cast<double>(second_.bounds.size()) + share * first_.bounds.size(), 1.0);
  move_and_factor(budget, [](Block&) {});
  // The start takes its scale from one whole Newton step.
  const Totals trial = complete({}, totals_, budget);
  const double slack = kStartMargin * std::max(trial.slacks / bounds_, 1.0);
  const double multiplier = kStartMargin * std::max(trial.multipliers / bounds_, 1.0);
  move_and_factor(budget, [&](Block& block) { block.restart(slack, multiplier); });
}

void Solver::iterate(const Budget& budget) {
  require(!blocks_.empty(), "the method has not been started");
  const Totals predictor = complete({}, totals_, budget);
  const double left =
      predictor.products_after(reach(predictor.primal_rate), reach(predictor.dual_rate));
  const double ratio = left > 0 ? left / predictor.products : 0;
  const double mu = std::min(std::pow(ratio, 3), kMostCentring) * predictor.products / bounds_;
  Totals totals =
      over_scenarios(false, budget, [&](Block& block, Totals& part) { block.forward(mu, part); });
  const Totals corrector = complete(mu, totals, budget);
  const double primal = step_of(corrector.primal_rate), dual = step_of(corrector.dual_rate);
  if (!std::isfinite(corrector.by_both) || std::max(primal, dual) < kLeastStep) {
    // Rounding has spoilt the factors.
    regularisation_ *= 10;
    move_and_factor(budget, [](Block&) {});
    return;
  }
  const double keep = std::min(primal, dual) > kLongestForcedStep ? 1 - kToBoundary : kForcedKeep;
  move_and_factor(budget, [&](Block& block) { block.step(primal, dual, keep); });
}

Vector Solver::primal() const {
  require(!blocks_.empty(), "the method has not been started");
  Vector values;
  values.reserve(first_.n + probabilities_.size() * k_);
  for (Index at = 0; at < first_.n; ++at) values.push_back(root_[0].primal()[at].at[0]);
  for (std::size_t scenario = 0; scenario < probabilities_.size(); ++scenario) {
    for (const Pack& y :
         std::span(blocks_[scenario / Pack::kSize].primal()).subspan(first_.n, k_)) {
      values.push_back(y.at[scenario % Pack::kSize]);
    }
  }
  return values;
}

Vector Solver::duals() const {
  require(!blocks_.empty(), "the method has not been started");
  Vector values;
  values.reserve(first_.pattern.rows + probabilities_.size() * second_.pattern.rows);
  for (const Pack& dual : root_[0].duals()) values.push_back(dual.at[0]);
  for (std::size_t scenario = 0; scenario < probabilities_.size(); ++scenario) {
    for (const Pack& dual : blocks_[scenario / Pack::kSize].duals()) {
      values.push_back(probabilities_[scenario] * dual.at[scenario % Pack::kSize]);
    }
  }
  return values;
}

}  // namespace momentlp::interior
