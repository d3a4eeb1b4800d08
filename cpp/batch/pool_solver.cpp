#include "batch/pool_solver.hpp"

#include <algorithm>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

// An LP this small takes all its rows at once. Past the larger size, a warm start of the whole LP
// is slower than the single solve, which generates only the part that one item needs.
constexpr double kSmallNonzeros = 600;
constexpr double kMostNonzeros = 12'000;
constexpr std::size_t kRowsPerRound = 4;
constexpr std::size_t kItemsPerPoll = 32;

}  // namespace

PoolSolver::PoolSolver(std::shared_ptr<Pool> pool, Tolerances tolerances)
    : pool_(std::move(pool)), tolerances_(tolerances), item_(pool_->problem), prover_(item_) {
  const Problem& problem = pool_->problem;
  Indices all, equalities;
  for (Index row = 0; row < problem.l(); ++row) {
    all.push_back(row);
    if (problem.sense[row] == kEqual) equalities.push_back(row);
  }
  if (estimate_nonzeros(item_, all) <= kSmallNonzeros || equalities == all) {
    keep(all, all.size());
  } else {
    kept_ = std::move(equalities);
  }
}

void PoolSolver::start(const Tables& tables, Indices positions) {
  tables.validate(pool_->problem);
  require(std::ranges::all_of(positions, [&](Index at) { return at >= 0 && at < tables.size; }),
          "a position lies outside the batch");
  tables_ = tables;
  positions_ = std::move(positions);
  next_ = 0;
  position_ = -1;
}

Index PoolSolver::advance(const Budget& budget) {
  while (next_ < positions_.size() && (next_ % kItemsPerPoll != 0 || !budget.expired())) {
    position_ = positions_[next_++];
    if (item_.load(tables_, position_) && pool_->frame.parametrise(item_, parameters_) &&
        !solve_from_pool()) {
      return position_;
    }
  }
  return position_ = -1;
}

bool PoolSolver::solve_from_pool() {
  return ranking_.find(*pool_, parameters_,
                       [&](const SharedRegion& region) { return solve_by(region); });
}

bool PoolSolver::solve_by(const SharedRegion& region) {
  const auto price = [&]() -> Prices& {
    region->price(item_, pool_->frame, parameters_, prices_);
    return prices_;
  };
  if (region->infeasible) {
    if (!prover_.proves_infeasible(price())) return false;
    infeasible_.push_back(position_);
  } else {
    region->decide(item_, pool_->frame, parameters_, decision_);
    const auto bound = [&] { return prover_.lower_bound(price()); };
    if (!item_.accept(decision_, bound, tolerances_, answers_)) return false;
  }
  ++solved_;
  return true;
}

const SharedLp& PoolSolver::lp() const {
  require_miss();
  if (!lp_) throw std::invalid_argument("there is no LP");
  return *lp_;
}

// An item in other units than the frame's is scaled to suit the solver's absolute tolerances.
double PoolSolver::amount_scale() const {
  const Vector& own = item_.units().row;
  return own.empty() ? 1 : kMostDrift * own[0] / pool_->frame.units.row[0];
}

LpNumbers PoolSolver::lp_numbers() const {
  const SharedLp& current = lp();
  const double cost_scale = kMostDrift * kMostDrift * item_.units().cost / pool_->frame.units.cost;
  return numbers_of(current, parameters_, amount_scale(), cost_scale / amount_scale());
}

PoolSolver::Step PoolSolver::add_basis(std::span<const Index> basic, Values values) {
  const SharedLp& current = lp();
  Vector in_frame(values.begin(), values.end());
  for (double& value : in_frame) value *= amount_scale();
  auto region = region_of_basis(current, item_.problem(), basic, in_frame);
  if (!region) return Step::kUnsolved;
  if (add_region(std::move(*region)) == Step::kSolved) return Step::kSolved;
  const bool grew = keep(item_.violated_rows(decision_, kSignificant, 0), kRowsPerRound);
  return grew ? Step::kRowsAdded : Step::kUnsolved;
}

PoolSolver::Step PoolSolver::add_ray(Values ray) { return add_region(region_of_ray(lp(), ray)); }

PoolSolver::Step PoolSolver::add_region(Region found) {
  found.terms.shrink_to_fit();
  const auto region = std::make_shared<const Region>(std::move(found));
  if (!solve_by(region)) return Step::kUnsolved;
  pool_->add(region);
  position_ = -1;
  return Step::kSolved;
}

void PoolSolver::add_binding_rows(const Decision& optimum) {
  require_miss();
  const Problem& problem = item_.problem();
  require(std::ssize(optimum.x) == problem.n() && std::ssize(optimum.y) == problem.k() &&
              optimum.slopes.rows == problem.k() && optimum.slopes.columns() == problem.m(),
          "the decision must match the problem");
  if (!lp_ && lp_version_ > 0) return;  // The LP has grown too large to be worth solving.
  const Indices binding = item_.violated_rows(optimum, 0, kBindingMargin);
  keep(binding, binding.size());
}

bool PoolSolver::keep(const Indices& rows, std::size_t most) {
  Indices added;
  for (const Index row : rows) {
    if (added.size() < most && !std::ranges::binary_search(kept_, row)) added.push_back(row);
  }
  if (added.empty() && lp_version_ > 0) return false;
  kept_.insert(kept_.end(), added.begin(), added.end());
  std::ranges::sort(kept_);
  if (kept_.empty()) return false;
  ++lp_version_;
  lp_.reset();
  if (estimate_nonzeros(item_, kept_) <= kMostNonzeros) lp_ = build_lp(item_, pool_->frame, kept_);
  return has_lp();
}

}  // namespace momentlp::batch
