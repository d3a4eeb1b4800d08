#include "rule/pricer.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

// The blocks of a task share their duals, so tasks are few.
constexpr std::size_t kBlocksPerTask = 48, kMostTasks = 8;
// A guess costs about this many passes through the matrix, so it waits until searches cost more.
constexpr std::size_t kGuessPasses = 2;

bool exceeds(double price, double other) {
  return price - other > kSignificant * (1 + std::abs(price));
}

}  // namespace

void BlockPricer::start(const Budget& budget) {
  const Problem& problem = master_.problem();
  start_round(Vector(problem.n() + problem.k()), {}, false);
  for (Index q = 0; q < problem.k(); ++q) {
    prices_.lower[q] = std::isfinite(problem.y_lower[q]) ? 1 : 0;
    prices_.upper[q] = std::isfinite(problem.y_upper[q]) ? 1 : 0;
  }
  std::ranges::fill(prices_.slack, 1);
  Indices blocks;
  for (Index at = 0; at < std::ssize(subproblems_); ++at) {
    const RuleMaster::Block& block = master_.blocks()[at];
    if (block.sources == 1 && !block.has_default) blocks.push_back(at);
  }
  if (blocks.empty()) return;
  build_matrix();
  price(blocks, true, budget);
}

Index BlockPricer::improve(Values primal, Values duals, bool phase_one, const Budget& budget) {
  start_round(primal, duals, phase_one);
  const Indices open = open_blocks();
  if (open.empty()) return 0;
  build_matrix();
  return price(open, false, budget);
}

// With `regardless`, each block's cheapest slopes are proposed even if they do not improve.
Index BlockPricer::price(Indices blocks, bool regardless, const Budget& budget) {
  // A block may start from the master's duals, or from those of the block before it. Its costs
  // depend on where the mean lies in its support, so in this order those duals need the least
  // scaling down.
  std::ranges::stable_sort(blocks, {}, [&](Index block) {
    const Index j = master_.blocks()[block].j;
    return std::atan2(master_.step(j, 1), master_.step(j, -1));
  });
  SparseVector masters;
  for (Index at = 0; at < std::ssize(rows_); ++at) {
    const double dual = prices_.row[rows_[at]];
    if (dual != 0 && !free_.is_gone(at)) masters.emplace_back(at, dual);
  }
  std::vector<SparseVector> sides(blocks.size());
  std::vector<BasisPursuit::Result> results(blocks.size());
  std::vector<std::optional<BasisPursuit>> solvers(budget.threads());
  const auto solve = [&](std::size_t begin, std::size_t end, int worker) {
    auto& solver = solvers[worker];
    if (!solver) solver.emplace(matrix_, free_.by_row());
    Vector work(matrix_.rows);
    SparseVector guess;
    std::size_t searched = 0;
    for (std::size_t at = begin; at < end && !budget.expired(); ++at) {
      const Index block = blocks[at];
      const auto cost_of = [&](Index column) { return cost(block, column); };
      const double cutoff = regardless ? kInfinity : subproblems_[block].paid;
      sides[at] = right_hand_side(block, work);
      results[at] = solver->solve(in_remaining_rows(sides[at]), cost_of, cutoff, budget, guess);
      if (!guess.empty() && !results[at].duals.empty()) guess = results[at].duals;
      searched += results[at].work;
      const std::size_t guessing = (at + 1 - begin) * kGuessPasses * matrix_.values.size();
      if (guess.empty() && searched > guessing) guess = masters;
    }
  };
  parallel_for(blocks.size(), std::max(kBlocksPerTask, blocks.size() / kMostTasks + 1),
               budget.threads(), solve);
  Index proposals = 0;
  for (std::size_t at = 0; at < blocks.size(); ++at) {
    BasisPursuit::Result& result = results[at];
    if (result.solved && offer(blocks[at], sides[at], std::move(result.values), regardless)) {
      ++proposals;
    }
    certify(blocks[at], sides[at], result.duals);
  }
  return proposals;
}

void BlockPricer::start_round(Values primal, Values duals, bool phase_one) {
  require(std::ssize(primal) >= master_.problem().n() + master_.problem().k(),
          "too few values for the LP");
  x_.assign(primal.begin(), primal.begin() + master_.problem().n());
  levels_.assign(primal.begin() + std::ssize(x_),
                 primal.begin() + std::ssize(x_) + master_.problem().k());
  prices_ = master_.prices(duals, phase_one);
  subproblems_.assign(master_.blocks().size(), {});
  source_prices_.assign(master_.sources().columns(), 0);
  owner_.resize(source_prices_.size());
  for (Index at = 0; at < std::ssize(subproblems_); ++at) {
    const RuleMaster::Block& block = master_.blocks()[at];
    double& paid = subproblems_[at].paid;
    for (Index source = 0; source < block.sources; ++source) {
      const double price = value_at(duals, block.first_link < 0 ? -1 : block.first_link + source);
      source_prices_[block.first_source + source] = price;
      owner_[block.first_source + source] = at;
      paid = block.sign == 0 ? std::max(paid, std::abs(price)) : block.sign * price;
    }
    if (block.has_default) paid += price_of(at, {}, Vector{1});
  }
}

void BlockPricer::build_matrix() {
  const Problem& problem = master_.problem();
  place_.resize(problem.l(), -1);
  for (const Index row : rows_) place_[row] = -1;
  rows_.clear();
  const bool unbounded = std::ranges::any_of(master_.blocks(), [&](const auto& block) {
    return block.sources > 0 && std::isinf(master_.step(block.j, 1) + master_.step(block.j, -1));
  });
  // On a bounded support, a row without a price costs nothing to leave to its slack.
  for (const Index row : master_.kept()) {
    if (!unbounded && problem.sense[row] != kEqual && prices_.slack[row] == 0) continue;
    place_[row] = to_index(rows_.size());
    rows_.push_back(row);
  }
  matrix_ = Csc{};
  matrix_.rows = to_index(rows_.size());
  const auto push = [&](Index row, double value) {
    if (place_[row] >= 0) matrix_.push(place_[row], value);
  };
  for (Index q = 0; q < problem.k(); ++q) {
    for (const auto& [row, value] : master_.kept_column(q)) push(row, value);
    matrix_.close_column();
  }
  for (const Index row : rows_) {
    if (problem.sense[row] != kEqual) push(row, problem.sense[row]);
    matrix_.close_column();
  }
  value_row_.assign(subproblems_.size(), -1);
  for (Index source = 0; source < std::ssize(owner_); ++source) {
    const Index block = owner_[source];
    if (master_.blocks()[block].sources > 1 && is_open(block)) {
      if (value_row_[block] < 0) value_row_[block] = matrix_.rows++;
      master_.sources().for_each(source, [&](Index row, double value) { push(row, -value); });
      matrix_.push(value_row_[block], source_prices_[source] / subproblems_[block].paid);
    }
    matrix_.close_column();
  }
  eliminate_free_slopes(unbounded);
}

// A slope with no price is a free variable. Those of the y with the most room are substituted out
// first, so that they carry the proposals, and do not soon reach a bound.
void BlockPricer::eliminate_free_slopes(bool unbounded) {
  const Problem& problem = master_.problem();
  Indices free;
  Vector room(problem.k());
  for (Index q = 0; q < problem.k(); ++q) {
    room[q] = std::min(levels_[q] - problem.y_lower[q], problem.y_upper[q] - levels_[q]);
    if (prices_.lower[q] + prices_.upper[q] > 0 || master_.has_hidden_slopes(q)) continue;
    if (matrix_.count(q) > 0 && (!unbounded || std::isinf(room[q]))) free.push_back(q);
  }
  std::ranges::stable_sort(free, std::greater{}, [&](Index q) { return room[q]; });
  free_ = Elimination(matrix_, free);
  matrix_ = free_.by_row().transposed();
  by_column_ = Accumulator(matrix_.columns());
}

// With one source, the mix is the sign of its amount, or else the sign that the master pays for.
double BlockPricer::only_mix(Index place) const {
  const RuleMaster::Block& block = master_.blocks()[place];
  if (block.sign != 0) return block.sign;
  return source_prices_[block.first_source] < 0 ? -1 : 1;
}

SparseVector BlockPricer::right_hand_side(Index block, Vector& work) const {
  if (value_row_[block] >= 0) return {{value_row_[block], 1}};
  SparseVector rhs;
  master_.sources().for_each(master_.blocks()[block].first_source, [&](Index row, double value) {
    if (place_[row] >= 0) rhs.emplace_back(place_[row], only_mix(block) * value);
  });
  return free_.transformed(rhs, work);
}

SparseVector BlockPricer::in_remaining_rows(SparseVector rhs) const {
  std::erase_if(rhs, [&](const auto& entry) { return free_.is_gone(entry.first); });
  return rhs;
}

KinkedCost BlockPricer::cost(Index block, Index column) const {
  const Index j = master_.blocks()[block].j;
  const Index k = master_.problem().k();
  if (const Index source = column - k - to_index(rows_.size()); source >= 0) {
    return owner_[source] == block ? KinkedCost{0, 0} : KinkedCost{kInfinity, kInfinity};
  }
  const auto toward = [&](int sign) {
    const double fall = master_.step(j, -sign);
    const double rise = master_.step(j, sign);
    if (column >= k) return std::isinf(fall) ? fall : prices_.slack[rows_[column - k]] * fall;
    if (std::isinf(master_.margin(column, j, sign))) return kInfinity;
    // A step can be unbounded here only toward a bound that the y does not have.
    return (std::isinf(fall) ? 0 : prices_.lower[column] * fall) +
           (std::isinf(rise) ? 0 : prices_.upper[column] * rise);
  };
  return {toward(-1), toward(1)};
}

bool BlockPricer::is_open(Index block) const {
  const Subproblem& subproblem = subproblems_[block];
  return !subproblem.improved && exceeds(subproblem.paid, subproblem.bound);
}

Indices BlockPricer::open_blocks() const {
  Indices open;
  for (Index block = 0; block < std::ssize(subproblems_); ++block) {
    if (is_open(block)) open.push_back(block);
  }
  return open;
}

// Infinite if the slopes break an equality, or a row or bound somewhere on an unbounded support.
double BlockPricer::price_of(Index place, const SparseVector& slopes, Values mix) {
  const RuleMaster::Block& block = master_.blocks()[place];
  double price = 0;
  double largest = 1;
  for (const auto& [q, slope] : slopes) {
    price += std::abs(slope) * cost(place, q).toward(slope);
    largest = std::max(largest, std::abs(slope));
    for (const auto& [row, value] : master_.kept_column(q)) gain_.add(row, value * slope);
  }
  master_.for_each_given(block, mix, [&](Index row, double value) { gain_.add(row, -value); });
  gain_.drain([&](Index row, double gain) {
    const double needed = master_.slack_needed(row, block.j, gain);
    if (std::isfinite(needed)) {
      price += prices_.slack[row] * needed;
    } else if (!(std::abs(gain) <= kNoGain * largest)) {
      price = kInfinity;
    }
  });
  return price;
}

bool BlockPricer::offer(Index place, const SparseVector& rhs, SparseVector values,
                        bool regardless) {
  free_.complete(rhs, values);
  const RuleMaster::Block& block = master_.blocks()[place];
  const Index k = master_.problem().k();
  const Index first_source = k + to_index(rows_.size()) + block.first_source;
  Subproblem& subproblem = subproblems_[place];
  SparseVector slopes;
  Vector mix(block.sources, block.sources > 1 ? 0 : only_mix(place));
  double worth = block.sources > 1 ? 0 : subproblem.paid;
  for (const auto& [column, value] : values) {
    if (column < k) slopes.emplace_back(column, value);
    if (const Index source = column - first_source;
        source >= 0 && source < block.sources && block.sources > 1) {
      mix[source] = value;
      worth += value * source_prices_[block.first_source + source];
    }
  }
  const double asked = price_of(place, slopes, mix);
  subproblem.improved = (regardless ? std::isfinite(asked) : exceeds(worth, asked)) &&
                        master_.propose(place, std::move(slopes), std::move(mix));
  return subproblem.improved;
}

void BlockPricer::certify(Index block, const SparseVector& rhs, const SparseVector& duals) {
  double largest = 0;
  double bound = 0;
  for (const auto& [row, dual] : duals) {
    largest = std::max(largest, std::abs(dual));
    if (free_.is_gone(row)) continue;
    free_.by_row().for_each(
        row, [&](Index column, double value) { by_column_.add(column, dual * value); });
    bound += dual * entry_of(rhs, row);
  }
  // Huge duals would blow up the rounding of a redundant row into a bound.
  bool feasible = largest * kDualFeasibility <= 1 + bound && std::isfinite(bound);
  by_column_.drain([&](Index column, double gain) {
    const double limit = cost(block, column).toward(gain) * (1 + kDualFeasibility);
    feasible = feasible && std::abs(gain) <= limit + kDualFeasibility + kEliminationNoise * largest;
  });
  if (feasible) subproblems_[block].bound = std::max(subproblems_[block].bound, bound);
}

// Each slope has a rising and a falling column. The last column leaves the block as it is.
LpChanges BlockPricer::program(Index block) const {
  require(block >= 0 && block < std::ssize(subproblems_) && is_open(block),
          "that block is not open");
  GrowingLp lp;
  Vector rhs(matrix_.rows);
  for (const auto& [row, value] : in_remaining_rows(right_hand_side(block, rhs))) rhs[row] = value;
  for (const double value : rhs) lp.add_row(value, value);
  for (Index column = 0; column < matrix_.columns(); ++column) {
    for (const double sign : {1, -1}) {
      const double price = cost(block, column).toward(sign);
      const Index at =
          std::isinf(price) ? lp.add_column(0, 0, 0) : lp.add_column(price, 0, kInfinity);
      matrix_.for_each(column,
                       [&](Index row, double value) { lp.add_entry(row, at, sign * value); });
    }
  }
  const Index unchanged = lp.add_column(subproblems_[block].paid, 0, kInfinity);
  for (Index row = 0; row < matrix_.rows; ++row) lp.add_entry(row, unchanged, rhs[row]);
  return lp.take_whole();
}

bool BlockPricer::accept(Index block, Values primal, Values duals) {
  require(block >= 0 && block < std::ssize(subproblems_) && is_open(block),
          "that block is not open");
  require(std::ssize(primal) == 2 * matrix_.columns() + 1 && std::ssize(duals) == matrix_.rows,
          "the solution is not one of the pricing LP");
  SparseVector values;
  for (Index column = 0; column < matrix_.columns(); ++column) {
    const double value = primal[2 * std::size_t(column)] - primal[2 * std::size_t(column) + 1];
    if (std::abs(value) > kRounding) values.emplace_back(column, value);
  }
  SparseVector prices;
  for (Index row = 0; row < matrix_.rows; ++row) prices.emplace_back(row, duals[row]);
  Vector work(matrix_.rows);
  const SparseVector rhs = right_hand_side(block, work);
  certify(block, rhs, prices);
  return offer(block, rhs, std::move(values), false);
}

double BlockPricer::shortfall(Values x_lower, Values x_upper) const {
  require(x_lower.size() == x_.size() && x_upper.size() == x_.size(), "the bounds do not match x");
  double sum = 0;
  for (Index at = 0; at < std::ssize(subproblems_); ++at) {
    const RuleMaster::Block& block = master_.blocks()[at];
    const Subproblem& subproblem = subproblems_[at];
    const double missed = subproblem.paid - subproblem.bound;
    if (!(missed > 0)) continue;
    if (!block.depends_on_x) {
      sum += missed;
      continue;
    }
    // The block misses that share of what the master pays for it, which grows with x. As for any
    // reduced cost, what is only rounding counts at the present x.
    const bool rounding = !exceeds(subproblem.paid, subproblem.bound);
    double total = 0;
    for (Index source = block.first_source; source < block.first_source + block.sources; ++source) {
      master_.amounts().for_each(source, [&](Index column, double value) {
        const double rate = value * source_prices_[source];
        if (column == std::ssize(x_) || rate == 0) {
          total += rate;
        } else {
          total += rate * (rounding ? x_[column] : (rate > 0 ? x_upper : x_lower)[column]);
        }
      });
    }
    sum += missed / subproblem.paid * std::max(total, 0.0);
  }
  return sum;
}

}  // namespace momentlp
