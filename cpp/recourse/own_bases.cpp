#include "recourse/own_bases.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <memory>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

// A task covers about this many matrix entries, and one step has at most so many tasks.
constexpr std::size_t kTaskEntries = 25'000, kTasksAtOnce = 32;
constexpr std::size_t kMostQuestions = 32;

Side nearest_side(const SlackForm& lp, Index variable, double value) {
  const double lower = lp.lower[variable], upper = lp.upper[variable];
  if (lower == -kInfinity && upper == kInfinity) return kFree;
  return upper - value < value - lower ? kUpper : kLower;
}

}  // namespace

// Solves scenarios one after another. It writes only to their own entries of the pass.
class OwnBases::Task {
 public:
  explicit Task(OwnBases& pass)
      : sums(pass.problem().n()),
        last(pass.last_),
        pass_(pass),
        lp_(pass.form_),
        pivots_(lp_),
        work_(lp_.rhs.size()),
        basics_(work_) {}

  // Tries the scenario's own basis, and then pivots from it or from another's.
  bool solve(Index scenario) {
    load(scenario);
    const auto reaches_optimum = [&](const Sides& sides, const Factor* factor) {
      return pivots_.improve(sides, factor) && take(scenario, pivots_.sides(), kBasisFeasibility);
    };
    const std::optional<Basis>& own = pass_.bases_[scenario];
    // Another scenario's basis is singular here if an entry that it pivots on is 0.
    if (!own) return reaches_optimum(last, nullptr) || reaches_optimum(pass_.slacks_, nullptr);
    if (!is_primal_feasible(*own, kBasisFeasibility)) {
      return reaches_optimum(own->sides, &own->factor);
    }
    record(scenario, *own);
    return true;
  }

  // Takes HiGHS's answer, unless its basis is not optimal.
  bool adopt(Index scenario, const Answer& answer) {
    if (answer.kind != Answer::kOptimal) {
      const double cost = answer.kind == Answer::kInfeasible ? kInfinity : -kInfinity;
      if (pass_.keep_ != kSums) pass_.costs_[scenario] = cost;
      return true;
    }
    Sides sides;
    for (Index variable = 0; variable < lp_.matrix.columns(); ++variable) {
      const double value = variable < std::ssize(answer.y) ? answer.y[variable] : 0;
      sides.push_back(nearest_side(lp_, variable, value));
    }
    for (const Index variable : answer.basics) sides[variable] = kBasic;
    load(scenario);
    return take(scenario, sides, kSolverFeasibility);
  }

  Sums sums;
  Sides last;
  Indices misses;

 private:
  void load(Index scenario);
  bool is_primal_feasible(const Basis& basis, double tolerance);
  bool is_dual_feasible(Basis& basis, double tolerance);
  bool take(Index scenario, const Sides& sides, double tolerance);
  void record(Index scenario, const Basis& basis);

  OwnBases& pass_;
  SlackForm lp_;  // Of the scenario that was last loaded.
  Pivots pivots_;
  Vector work_, basics_;
};

void OwnBases::Task::load(Index scenario) {
  const scenarios::Stages& stages = pass_.stages_;
  const Values z = pass_.z_of(scenario);
  for (const Index at : pass_.varying_) {
    lp_.matrix.values[at] = recourse_entry(stages, at, z);
    lp_.by_row.values[pass_.place_by_row_[at]] = lp_.matrix.values[at];
  }
  if (stages.d.varies()) stages.d.evaluate(z, lp_.cost.data());
  stages.b.evaluate(z, lp_.rhs.data());
  const Csc& pattern = stages.pattern;
  for (Index row = 0; row < lp_.matrix.rows; ++row) {
    for (Index at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at) {
      lp_.rhs[row] -= stages.A.entry(at, z) * pass_.x_[pattern.indices[at]];
    }
  }
}

// Leaves the basic variables in `basics_`. A singular basis gives NaN or infinity, and so fails.
bool OwnBases::Task::is_primal_feasible(const Basis& basis, double tolerance) {
  lp_.residual(basis.sides, work_);
  basis.factor.solve(lp_.matrix, work_, basics_);
  double largest = 0, worst = 0;
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    const Index variable = basis.factor.columns()[at];
    if (!std::isfinite(basics_[at])) return false;
    largest = std::max(largest, std::abs(basics_[at]));
    worst = std::max({worst, lp_.lower[variable] - basics_[at], basics_[at] - lp_.upper[variable]});
  }
  return worst <= tolerance + kNoise * largest;
}

// Sets the basis's duals and its constant.
bool OwnBases::Task::is_dual_feasible(Basis& basis, double tolerance) {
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
    const double level = lp_.level(variable, side);
    basis.constant += reduced * level;
    basis.nonbasic_cost += lp_.cost[variable] * level;
  }
  return true;
}

// Gives the loaded scenario this basis, if it is optimal there.
bool OwnBases::Task::take(Index scenario, const Sides& sides, double tolerance) {
  std::optional<Factor> factor = lp_.factor(sides);
  if (!factor) return false;
  Basis basis{sides, std::move(*factor), {}};
  if (!is_primal_feasible(basis, tolerance) || !is_dual_feasible(basis, tolerance)) return false;
  record(scenario, basis);
  last = sides;
  pass_.bases_[scenario] = std::move(basis);
  return true;
}

// Adds the loaded scenario to the sums, at the optimal basis whose values are in `basics_`.
void OwnBases::Task::record(Index scenario, const Basis& basis) {
  const Index k = pass_.problem().k();
  const double weight = pass_.weight_of(scenario);
  const double priced = dot(basis.duals, lp_.rhs) + basis.constant;
  const std::span<double> cut = sums.of(pass_.group_of_[scenario]);
  cut[0] += weight * priced;
  const Csc& pattern = pass_.stages_.pattern;
  const Values z = pass_.z_of(scenario);
  for (Index row = 0; row < lp_.matrix.rows; ++row) {
    const double price = weight * basis.duals[row];
    if (price == 0) continue;
    for (Index at = pattern.starts[row]; at < pattern.starts[row + 1]; ++at) {
      cut[1 + pattern.indices[at]] -= price * pass_.stages_.A.entry(at, z);
    }
  }
  // The cost is that of y within its bounds: a y just below 0 would earn a high penalty back.
  const auto within_bounds = [&](Index at) {
    const Index q = basis.factor.columns()[at];
    if (basics_[at] < lp_.lower[q] + kEliminationNoise) return lp_.lower[q];
    return basics_[at] > lp_.upper[q] - kEliminationNoise ? lp_.upper[q] : basics_[at];
  };
  double cost = basis.nonbasic_cost;
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    cost += lp_.cost[basis.factor.columns()[at]] * within_bounds(at);
  }
  sums.correction += weight * (cost - priced);
  if (pass_.keep_ != kSums) pass_.costs_[scenario] = cost;
  if (pass_.keep_ != kDecisions) return;
  const std::span<double> y = std::span(pass_.decisions_).subspan(scenario * pass_.k_, pass_.k_);
  for (Index q = 0; q < k; ++q) y[q] = lp_.level(q, basis.sides[q]);
  for (Index at = 0; at < lp_.matrix.rows; ++at) {
    if (const Index q = basis.factor.columns()[at]; q < k) y[q] = within_bounds(at);
  }
}

OwnBases::OwnBases(const Problem& problem, Values z, Values probabilities, Index groups, Keep keep)
    : ScenarioList(problem, z, probabilities, keep),
      stages_(problem),
      form_{stages_.recourse_pattern, {}, problem.d, problem.y_lower, problem.y_upper, problem.b},
      varying_(stages_.D.slopes().indices),
      bases_(probabilities.size()),
      x_(problem.n()) {
  form_.add_slacks(problem);
  for (Index q = 0; q < problem.k(); ++q) slacks_.push_back(nearest_side(form_, q, 0));
  slacks_.resize(form_.cost.size(), kBasic);
  last_ = slacks_;
  std::ranges::sort(varying_);
  varying_.erase(std::unique(varying_.begin(), varying_.end()), varying_.end());
  Indices next(form_.by_row.starts);
  for (const Index row : form_.matrix.indices) place_by_row_.push_back(next[row]++);
  focus(to_index(probabilities.size()), groups);
}

void OwnBases::focus(Index count, Index groups) {
  weights_ = regroup(count, groups);
  swept_ = count;
  misses_.clear();
}

void OwnBases::start(Values x, double, int) {
  require(x.size() == x_.size(), "x needs one entry for each column of A");
  x_.assign(x.begin(), x.end());
  totals_.assign(weights_.size() * (x.size() + 1), 0);
  correction_ = 0;
  swept_ = 0;
  misses_.clear();
  forget_results();
}

// The window starts small, so that most scenarios can start from the optimal basis of another.
void OwnBases::advance(const Budget& budget) {
  if (!misses_.empty()) return;
  const std::size_t size = kTaskEntries / (form_.matrix.values.size() + 1) + 1;
  const std::size_t count = std::min(window_, group_of_.size() - swept_);
  std::vector<std::unique_ptr<Task>> tasks((count + size - 1) / size);
  parallel_for(count, size, budget.threads(), [&](std::size_t begin, std::size_t end, int) {
    Task& task = *(tasks[begin / size] = std::make_unique<Task>(*this));
    for (Index at = to_index(swept_ + begin), last = to_index(swept_ + end); at < last; ++at) {
      if (!is_skipped(at) && (budget.expired() || !task.solve(at))) task.misses.push_back(at);
    }
  });
  for (const auto& task : tasks) merge(*task);
  swept_ += count;
  window_ = std::min(4 * window_, kTasksAtOnce * size);
}

void OwnBases::merge(const Task& task) {
  task.sums.add_to(totals_, correction_);
  misses_.insert(misses_.end(), task.misses.begin(), task.misses.end());
  last_ = task.last;
}

std::vector<Values> OwnBases::questions() const {
  std::vector<Values> points(std::min(misses_.size(), kMostQuestions));
  for (std::size_t at = 0; at < points.size(); ++at) points[at] = z_of(misses_[at]);
  return points;
}

bool OwnBases::resolve(std::span<const Answer> answers) {
  require(answers.size() == questions().size(), "each question needs an answer");
  Task task(*this);
  for (std::size_t at = 0; at < answers.size(); ++at) {
    if (!task.adopt(misses_[at], answers[at])) return false;
  }
  misses_.erase(misses_.begin(), misses_.begin() + std::ssize(answers));
  merge(task);
  return true;
}

}  // namespace momentlp::recourse
