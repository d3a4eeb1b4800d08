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
// Schur complements are summed for as many blocks at once as have this many entries of factors,
// or as many entries as the complement has.
constexpr std::size_t kCachedFactors = 5'000;
// A start that is smaller than the solution costs more iterations than one that is larger.
constexpr double kStartMargin = 2;
// The correctors aim at a share of the products t s: (1 - the last step) to this power, or at most
// this. Mehrotra's rule takes no fewer iterations, and needs one more pass through the scenarios.
constexpr double kCentringPower = 1.5, kMostCentring = 0.2;
constexpr double kToBoundary = 0.998;
// A step below this, or below this share of the last one, comes from rounding in the factors.
constexpr double kLeastStep = 1e-4, kCollapse = 0.03;
// Among many scenarios, some bound always blocks the step. So a short step is made this many times
// as long, and the few t and s that it would take past zero keep a share of their values. The next
// iteration meets the difference as a residual.
constexpr double kForcing = 4, kLongestForcedStep = 0.8, kForcedKeep = 0.1;

// This share of the way to where some t or s is zero, or at most the whole step.
double reach(double rate, double share) { return share / std::max(rate, share); }

double step_of(double rate, bool cautious) {
  if (cautious) return reach(rate, kToBoundary);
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
      m_(problem.m()),
      schur_size_(first_.schur_targets.size()) {}

double Solver::bytes_per_scenario() const {
  return static_cast<double>(Block<Pack>::bytes(second_)) / Pack::kSize;
}

template <class Work>
Totals Solver::over_scenarios(bool with_schur, const Budget& budget, const Work& work) {
  Totals totals{.schur = Vector(with_schur ? schur_size_ : 0), .rhs = Packs(first_.n())};
  // Each task sums a Schur complement of its own, which must cost little beside its blocks.
  const std::size_t least_bytes = std::max(kLeastTaskBytes, 4 * sizeof(double) * schur_size_);
  const std::size_t grain =
      std::max(blocks_.size() / kMostTasks, least_bytes / Block<Pack>::bytes(second_)) + 1;
  std::vector<Totals> parts((blocks_.size() + grain - 1) / grain);
  const std::size_t most_waiting = std::max(kCachedFactors, schur_size_);
  // Passes go back and forth, so that each starts with the blocks that are still in the cache.
  backwards_ = !backwards_;
  parallel_for(parts.size(), 1, budget.threads(), [&](std::size_t turn, std::size_t, int) {
    const std::size_t task = backwards_ ? parts.size() - 1 - turn : turn;
    const std::size_t at = task * grain, end = std::min(at + grain, blocks_.size());
    Totals part = totals;
    std::vector<Ldl::Weighted<Pack>> waiting;
    Packs pull(second_.variables());
    for (std::size_t next = at; next < end && !budget.expired(); ++next) {
      work(blocks_[next], part, pull);
      if (!with_schur) continue;
      waiting.push_back(blocks_[next].factors());
      if (next + 1 < end && waiting.size() * second_.ldl.size() < most_waiting) continue;
      second_.ldl.add_schur(waiting, part.schur);
      waiting.clear();
    }
    parts[task] = std::move(part);
  });
  for (const Totals& part : parts) totals.add(part);
  return totals;
}

// One pass through the scenarios serves the step, the factors and the predictor's first half.
template <class Move>
void Solver::move_and_predict(const Budget& budget, const Move& move) {
  Block<double>& root = *root_;
  move(root);
  totals_ = over_scenarios(true, budget, [&](auto& block, Totals& totals, Packs& pull) {
    move(block);
    block.predict(root, regularisation_, totals, pull);
  });
  if (!budget.expired()) root.predict(root, regularisation_, totals_, root_pull_);
}

void Solver::correct(Corrector corrector, double mu, const Budget& budget) {
  Block<double>& root = *root_;
  root.solve(root);
  Totals totals = over_scenarios(false, budget, [&](auto& block, Totals& part, Packs& pull) {
    block.solve(root);
    block.correct(corrector, mu, part, pull);
  });
  root.correct(corrector, mu, totals, root_pull_);
}

Totals Solver::complete(bool measure, const Budget& budget) {
  const auto work = [&](auto& block, Totals& totals, auto&) {
    block.solve(*root_);
    block.complete(totals);
    if (measure) block.measure_whole_step(totals);
  };
  Totals own;
  work(*root_, own, root_pull_);
  Totals all = over_scenarios(false, budget, work);
  all.add(own);
  return all;
}

void Solver::start(Values z, Values probabilities, const Budget& budget) {
  const std::size_t count = probabilities.size();
  require(count > 0 && z.size() == count * m_, "z needs a row for each probability");
  probabilities_.assign(probabilities.begin(), probabilities.end());
  blocks_.clear();
  blocks_.reserve(count / Pack::kSize + 1);
  regularisation_ = kRegularisation;
  Packs point(m_);
  for (std::size_t first = 0; first < count; first += Pack::kSize) {
    // The last scenario fills the last pack, with no weight.
    const auto pack = [&](const auto& of_scenario) {
      std::array<double, Pack::kSize> numbers{};
      for (std::size_t at = 0; at < Pack::kSize; ++at) numbers[at] = of_scenario(first + at);
      return Pack(numbers);
    };
    for (std::size_t j = 0; j < m_; ++j) {
      point[j] = pack([&](std::size_t at) { return z[std::min(at, count - 1) * m_ + j]; });
    }
    const Pack weight = pack([&](std::size_t at) { return at < count ? probabilities[at] : 0; });
    blocks_.emplace_back(second_, point, weight, 1);
  }
  // A weight between that of one scenario and that of all takes the fewest iterations.
  const double share = 1 / std::cbrt(static_cast<double>(count));
  root_ = std::make_unique<Block<double>>(first_, Vector(), 1, share);
  root_pull_.resize(first_.variables());
  pairs_ = std::max(second_.pairs() + share * first_.pairs(), 1.0);
  move_and_predict(budget, [](auto&) {});
  // The start takes its scale from one whole Newton step.
  const Totals trial = complete(true, budget);
  const double slack = kStartMargin * std::max(trial.slacks / pairs_, 1.0);
  const double multiplier = kStartMargin * std::max(trial.multipliers / pairs_, 1.0);
  move_and_predict(budget, [&](auto& block) { block.restart(slack, multiplier); });
  last_step_ = 0;
  primal_feasible_ = dual_feasible_ = false;
}

void Solver::iterate(bool cautious, const Budget& budget) {
  require(!blocks_.empty(), "the method has not been started");
  const bool centring = cautious && !(primal_feasible_ && dual_feasible_);
  const double share =
      centring ? 1 : std::min(std::pow(1 - last_step_, kCentringPower), kMostCentring);
  const double mu = share * totals_.products / pairs_;
  correct(centring ? Corrector::kCentring : Corrector::kMehrotra, mu, budget);
  if (!centring) correct(Corrector::kGondzio, mu, budget);
  const Totals direction = complete(false, budget);
  const double primal = step_of(direction.primal_rate, cautious),
               dual = step_of(direction.dual_rate, cautious);
  const double least = cautious ? kLeastStep : std::max(kLeastStep, kCollapse * last_step_);
  if (!std::isfinite(direction.change) || std::max(primal, dual) < least) {
    regularisation_ *= 10;
    last_step_ = 0;
    move_and_predict(budget, [](auto&) {});
    return;
  }
  last_step_ = std::min(primal, dual);
  primal_feasible_ = cautious && (primal_feasible_ || primal == 1);
  dual_feasible_ = cautious && (dual_feasible_ || dual == 1);
  const double keep = cautious || last_step_ > kLongestForcedStep ? 1 - kToBoundary : kForcedKeep;
  move_and_predict(budget, [&](auto& block) { block.step(primal, dual, keep); });
}

Vector Solver::primal() const {
  require(!blocks_.empty(), "the method has not been started");
  Vector values;
  values.reserve(first_.n() + probabilities_.size() * second_.primal_of.size());
  for (Index at = 0; at < first_.n(); ++at) values.push_back(root_->primal()[at]);
  for (std::size_t scenario = 0; scenario < probabilities_.size(); ++scenario) {
    const Packs& primal = blocks_[scenario / Pack::kSize].primal();
    for (const Index at : second_.primal_of) values.push_back(primal[at][scenario % Pack::kSize]);
  }
  return values;
}

Vector Solver::duals() const {
  require(!blocks_.empty(), "the method has not been started");
  Vector values;
  values.reserve(first_.dual_of.size() + probabilities_.size() * second_.dual_of.size());
  for (const Index at : first_.dual_of) values.push_back(root_->dual()[at]);
  for (std::size_t scenario = 0; scenario < probabilities_.size(); ++scenario) {
    const Packs& dual = blocks_[scenario / Pack::kSize].dual();
    for (std::size_t row = 0; row < second_.dual_of.size(); ++row) {
      const double own = dual[second_.dual_of[row]][scenario % Pack::kSize];
      values.push_back(probabilities_[scenario] * second_.row_signs[row] * own);
    }
  }
  return values;
}

}  // namespace momentlp::interior
