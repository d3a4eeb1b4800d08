#include "recourse/pool.hpp"

#include <algorithm>
#include <array>

#include "runtime/budget.hpp"
#include "runtime/simd.hpp"

namespace momentlp::recourse {
namespace {

constexpr std::size_t kMostBytes = std::size_t{128} << 20U;
constexpr std::size_t kPiecesPerTask = 256;

std::size_t cost_of(const Shortlist& list) {
  return list.prices.size() + 8 * (list.bases.size() + list.rays.size());
}

}  // namespace

MOMENTLP_WIDEST_VECTORS
void Shortlist::score_lanes(const double* points, double* scores, double* greatest) const {
  std::array<double, kLanes> best;
  best.fill(-kInfinity);
  for (std::size_t basis = 0; basis < bases.size(); ++basis) {
    std::array<double, kLanes> sums;
    sums.fill(levels[basis]);
    for (Index at = starts[basis]; at < starts[basis + 1]; ++at) {
      const double price = prices[at].value;
      const double* z = points + kLanes * prices[at].j();
      MOMENTLP_OVER_LANES
      for (std::size_t lane = 0; lane < kLanes; ++lane) sums[lane] += price * z[lane];
    }
    MOMENTLP_OVER_LANES
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      scores[basis * kLanes + lane] = sums[lane];
      best[lane] = sums[lane] > best[lane] ? sums[lane] : best[lane];
    }
  }
  std::ranges::copy(best, greatest);
}

double Shortlist::score(Values z, double* scores) const {
  double best = -kInfinity;
  for (std::size_t basis = 0; basis < bases.size(); ++basis) {
    double sum = levels[basis];
    for (Index at = starts[basis]; at < starts[basis + 1]; ++at) {
      sum += prices[at].value * z[prices[at].j()];
    }
    scores[basis] = sum;
    best = std::max(best, sum);
  }
  return best;
}

void Pool::move(int threads) {
  parallel_for(entries_.size(), kPiecesPerTask, threads,
               [&](std::size_t begin, std::size_t end, int) {
                 Workspace work(stage_);
                 for (std::size_t slot = begin; slot < end; ++slot) {
                   if (entries_[slot].piece) entries_[slot].piece->move(stage_, mapped_, work);
                 }
               });
  relist();
  ++round_;
}

void Pool::open_round() {
  const bool crowded = bytes_ > kMostBytes;
  if (crowded) {
    for (std::vector<Slot> slots = by_recent_use(); bytes_ > kMostBytes / 4 * 3; slots.pop_back()) {
      Entry& entry = entries_[slots.back()];
      bytes_ -= entry.bytes;
      slot_of_key_.erase(entry.key);
      entry.piece.reset();
      free_.push_back(slots.back());
    }
  }
  if (crowded || cost_of(all_) > 2 * list_budget()) relist();
  fresh_ = {};
  ++round_;
}

Slot Pool::find_key(std::uint64_t key) const {
  const auto found = slot_of_key_.find(key);
  return found == slot_of_key_.end() ? kNoSlot : found->second;
}

Slot Pool::add(std::unique_ptr<Piece> piece, std::uint64_t key) {
  if (free_.empty()) {
    free_.push_back(to_index(entries_.size()));
    entries_.emplace_back();
  }
  const Slot slot = free_.back();
  free_.pop_back();
  Entry& entry = entries_[slot];
  entry.key = key;
  entry.listed = false;
  bytes_ += entry.bytes = piece->bytes();
  if (!piece->is_ray()) slot_of_key_[key] = slot;
  entry.piece = std::move(piece);
  return slot;
}

void Pool::recall(Slot slot) {
  Entry& entry = entries_[slot];
  if (entry.used != round_ || !entry.listed) append(fresh_, slot);
  if (!entry.listed) append(all_, slot);
  entry.listed = true;
  touch(slot);
}

Guess Pool::guess_of(Slot slot, Values z) const {
  if (!has(slot) || (*this)[slot].is_ray() || stage_.random_costs()) return {};
  return {slot, (*this)[slot].bound(z)};
}

void Pool::append(Shortlist& list, Slot slot) const {
  const Piece& piece = (*this)[slot];
  if (piece.is_ray()) {
    list.rays.push_back(slot);
    return;
  }
  // With random costs, a basis gives no lower bound outside its piece. All then score 0, so that a
  // search tries each of them.
  const bool bounds = !stage_.random_costs();
  list.bases.push_back(slot);
  list.levels.push_back(bounds ? piece.level() : 0);
  if (bounds) list.prices.insert(list.prices.end(), piece.prices().begin(), piece.prices().end());
  list.starts.push_back(to_index(list.prices.size()));
}

std::vector<Slot> Pool::by_recent_use() const {
  std::vector<std::pair<std::uint32_t, Slot>> uses;
  for (Slot slot = 0; slot < std::ssize(entries_); ++slot) {
    if (has(slot)) uses.emplace_back(entries_[slot].used.load(), slot);
  }
  std::ranges::sort(uses, std::greater());
  std::vector<Slot> slots(uses.size());
  std::ranges::transform(uses, slots.begin(), [](const auto& use) { return use.second; });
  return slots;
}

// Limits the shortlist's size, so that a failed search costs little beside the LP that follows.
std::size_t Pool::list_budget() const { return 20'000 + 20 * stage_.matrix.values.size(); }

void Pool::relist() {
  std::vector<Slot> chosen;
  std::size_t cost = 0;
  for (const Slot slot : by_recent_use()) {
    Entry& entry = entries_[slot];
    entry.listed = cost < list_budget() && !entry.piece->is_empty();
    if (!entry.listed) continue;
    chosen.push_back(slot);
    cost += entry.piece->prices().size() + 8;
  }
  all_ = {};
  // A search runs backward, so the most recently used pieces go last.
  std::for_each(chosen.rbegin(), chosen.rend(), [&](Slot slot) { append(all_, slot); });
}

}  // namespace momentlp::recourse
