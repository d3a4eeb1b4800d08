#include "recourse/sweep.hpp"

#include <algorithm>
#include <array>
#include <utility>

namespace momentlp::recourse {
namespace {

// A window is the scenarios that one step visits. It grows while few of them are misses.
constexpr std::size_t kSmallestWindow = 1024;
constexpr std::size_t kLargestWindow = std::size_t{1} << 19U;
constexpr std::size_t kAimedWindow = std::size_t{1} << 15U;
constexpr std::size_t kAimedBatch = 8;
// Limits on rows times z, up to which pieces are mapped. With many scenarios to share a piece, a
// larger map pays off.
constexpr std::size_t kCheapMap = 4'000;
constexpr std::size_t kLargestMap = 40'000;
constexpr std::size_t kManyScenarios = 20'000;
// A tile is the scenarios of one parallel task. It covers about this many matrix entries.
constexpr std::size_t kTileEntries = 200'000;

std::pair<Vector, Vector> ranges_of(Values z, std::size_t count, std::size_t m) {
  require(count > 0 && z.size() == count * m, "z needs a row for each probability");
  Vector low(z.begin(), z.begin() + static_cast<std::ptrdiff_t>(m)), high(low);
  for (std::size_t row = 0; row < count; ++row) {
    for (std::size_t j = 0; j < m; ++j) {
      low[j] = std::min(low[j], z[row * m + j]);
      high[j] = std::max(high[j], z[row * m + j]);
    }
  }
  return {std::move(low), std::move(high)};
}

bool worth_mapping(const Problem& problem, std::size_t count) {
  const std::size_t size = problem.b.size() * problem.m();
  return size <= (count < kManyScenarios ? kCheapMap : kLargestMap);
}

}  // namespace

struct Sweep::Tile {
  Sums sums;
  std::vector<Miss> misses;
};

Sweep::Sweep(const Problem& problem, Values z, Values probabilities, Keep keep,
             std::pair<Vector, Vector> ranges)
    : Evaluator(problem, std::move(ranges.first), std::move(ranges.second),
                worth_mapping(problem, probabilities.size())),
      ScenarioList(problem, z, probabilities, keep) {}

Sweep::Sweep(const Problem& problem, Values z, Values probabilities, Index groups, Keep keep)
    : Sweep(problem, z, probabilities, keep, ranges_of(z, probabilities.size(), problem.m())) {
  hints_.assign(to_index(probabilities.size()), kNoSlot);
  focus(to_index(probabilities.size()), groups);
}

void Sweep::focus(Index count, Index groups) {
  weights_ = regroup(count, groups);
  abandon();
  misses_.clear();
  swept_ = count;
  window_ = kSmallestWindow;
}

void Sweep::begin(double) {
  swept_ = 0;
  misses_.clear();
  asked_.clear();
  forget_results();
  if (target_ < kInfinity) {
    // The target is tested only once every scenario has been visited, so the window is large. The
    // first few LPs often reach it, so the batch is small.
    window_ = std::max(window_, kAimedWindow);
    limit_batch(kAimedBatch);
  }
}

void Sweep::record(Index scenario, Slot slot, Sums& sums, Workspace& work) {
  hints_[scenario] = slot;
  double cost = slot == kNoSlot ? -kInfinity : kInfinity;
  if (slot != kNoSlot && !pool_[slot].is_ray()) {
    const std::span<double> row = sums.of(group_of_[scenario]);
    const double weight = weight_of(scenario);
    cost = pool_[slot].price(stage_, z_of(scenario), weight, row.subspan(1), work);
    row[0] += weight * cost;
    const double priced = cost;
    cost = pool_[slot].primal_cost(stage_, z_of(scenario), priced, work);
    sums.correction += weight * (cost - priced);
    if (keep_ == kDecisions) {
      pool_[slot].decide(stage_, z_of(scenario), work);
      for (std::size_t q = 0; q < k_; ++q) {
        decisions_[scenario * k_ + q] =
            std::min(std::max(work.variables[q], stage_.lower[q]), stage_.upper[q]);
      }
    }
  }
  if (keep_ != kSums) costs_[scenario] = cost;
}

// Records each of the tile's misses that lies in a piece of the list, and keeps the others.
void Sweep::search(const Shortlist& list, Tile& tile, Workspace& work) {
  if (tile.misses.empty() || list.bases.size() + list.rays.size() == 0) return;
  Vector points(m_ * kLanes);
  work.scores.resize((list.bases.size() + 1) * kLanes);
  std::array<double, kLanes> greatest{};
  std::size_t kept = 0;
  for (std::size_t first = 0; first < tile.misses.size(); first += kLanes) {
    const std::size_t lanes = std::min(kLanes, tile.misses.size() - first);
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      const Values z = z_of(tile.misses[first + lane].scenario);
      for (std::size_t j = 0; j < m_; ++j) points[j * kLanes + lane] = z[j];
    }
    list.score_lanes(points.data(), work.scores.data(), greatest.data());
    for (std::size_t lane = 0; lane < lanes; ++lane) {
      Miss miss = tile.misses[first + lane];
      const auto holds = [&](Slot slot) { return pool_.serves(slot, z_of(miss.scenario), work); };
      const Slot slot =
          pool_.search(list, &work.scores[lane], kLanes, greatest[lane], miss.guess, holds);
      if (slot == kNoSlot) {
        tile.misses[kept++] = miss;
      } else {
        record(miss.scenario, slot, tile.sums, work);
      }
    }
  }
  tile.misses.resize(kept);
}

// Handles `count` items in parallel tiles of `size`. fill(begin, end, tile, work) records each item
// or lists it as a miss. The misses are searched for in `list`, and those not found become misses_.
template <class Fill>
void Sweep::run_tiles(std::size_t count, std::size_t size, const Shortlist& list,
                      const Budget& budget, const Fill& fill) {
  std::vector<Tile> tiles((count + size - 1) / size, Tile{Sums(stage_.problem.n()), {}});
  parallel_for(count, size, budget.threads(), [&](std::size_t begin, std::size_t end, int) {
    // Working on a local tile keeps two threads from writing to one cache line.
    Tile tile{Sums(stage_.problem.n()), {}};
    Workspace work(stage_);
    fill(begin, end, tile, work);
    if (!budget.expired()) search(list, tile, work);
    tiles[begin / size] = std::move(tile);
  });
  misses_.clear();
  for (const Tile& tile : tiles) {
    tile.sums.add_to(totals_, correction_);
    misses_.insert(misses_.end(), tile.misses.begin(), tile.misses.end());
  }
}

void Sweep::proceed(const Budget& budget) {
  const std::size_t size =
      std::clamp<std::size_t>(kTileEntries / (stage_.matrix.values.size() + 1), 32, 2048);
  const std::size_t waiting = misses_.size();
  if (waiting > 0) {
    run_tiles(waiting, size, pool_.fresh(), budget, [&](auto begin, auto end, Tile& tile, auto&) {
      tile.misses.assign(misses_.data() + begin, misses_.data() + end);
    });
    adapt_batch(asked_.size(), waiting - misses_.size());
  } else {
    const std::size_t count = std::min(window_, group_of_.size() - swept_);
    run_tiles(count, size, pool_.all(), budget, [&](auto begin, auto end, Tile& tile, auto& work) {
      for (auto scenario = to_index(swept_ + begin), last = to_index(swept_ + end); scenario < last;
           ++scenario) {
        if (is_skipped(scenario)) continue;
        if (pool_.serves(hints_[scenario], z_of(scenario), work)) {
          record(scenario, hints_[scenario], tile.sums, work);
        } else {
          tile.misses.push_back({scenario, pool_.guess_of(hints_[scenario], z_of(scenario))});
        }
      }
    });
    swept_ += count;
    window_ = misses_.size() > kSmallestWindow ? window_ / 2 : 4 * window_;
    window_ = std::clamp(window_, kSmallestWindow, std::min(kLargestWindow, 256 * size));
  }
  if (reaches_target()) {
    Sums sums(stage_.problem.n());
    Workspace work(stage_);
    for (const auto& [scenario, guess] : misses_) {
      const Slot own = hints_[scenario];
      record(scenario, guess.slot, sums, work);
      if (pool_.has(own)) hints_[scenario] = own;
      pool_.touch(guess.slot);
    }
    sums.add_to(totals_, correction_);
    misses_.clear();
    cut_short_ = true;
  }
  asked_.resize(std::min(batch_size(), misses_.size()));
  for (std::size_t at = 0; at < asked_.size(); ++at) {
    asked_[at] = to_index(at * misses_.size() / asked_.size());
    const auto& [scenario, guess] = misses_[asked_[at]];
    ask(z_of(scenario), pool_.has(hints_[scenario]) ? hints_[scenario] : guess.slot);
  }
}

bool Sweep::reaches_target() const {
  if (target_ == kInfinity || stage_.random_costs()) return false;
  if (misses_.empty() || swept_ < group_of_.size()) return false;
  double total = 0;
  for (std::size_t at = 0; at < totals_.size(); at += stage_.x.size() + 1) total += totals_[at];
  for (const auto& [scenario, guess] : misses_) {
    if (!pool_.has(guess.slot) || pool_[guess.slot].is_ray()) return false;
    total += weight_of(scenario) * guess.bound;
  }
  return total >= target_;
}

void Sweep::accept(std::span<const Slot> slots) {
  Sums sums(stage_.problem.n());
  Workspace work(stage_);
  for (std::size_t at = 0; at < slots.size(); ++at) {
    record(std::exchange(misses_[asked_[at]].scenario, -1), slots[at], sums, work);
  }
  sums.add_to(totals_, correction_);
  std::erase_if(misses_, [](const Miss& miss) { return miss.scenario < 0; });
}

}  // namespace momentlp::recourse
