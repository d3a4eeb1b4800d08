#pragma once

#include <algorithm>
#include <atomic>
#include <cmath>
#include <deque>
#include <unordered_map>

#include "model/tolerances.hpp"
#include "recourse/piece.hpp"

namespace momentlp::recourse {

// A piece's index in the pool. A dropped piece's slot is reused, so a remembered slot may now hold
// another piece, and must be tested before use.
using Slot = Index;
inline constexpr Slot kNoSlot = -1;

// How many points are scored at once.
inline constexpr std::size_t kLanes = 16;

// The piece whose duals give the greatest lower bound at a point, and that bound. The bound is
// valid only with fixed costs.
struct Guess {
  Slot slot = kNoSlot;
  double bound = -kInfinity;
};

// The pieces that a search tries. Each basis's lower bound, level + prices'z, is copied here so
// that all of them lie together in memory. Its value at a point is the basis's score.
struct Shortlist {
  std::vector<Slot> bases, rays;
  Vector levels;
  Indices starts{0};
  std::vector<Term> prices;

  // Scores kLanes points at once. Reads points[j * kLanes + lane], and writes scores[basis * kLanes
  // + lane] and greatest[lane].
  void score_lanes(const double* points, double* scores, double* greatest) const;
  // Scores one point: writes scores[basis], and returns the greatest.
  double score(Values z, double* scores) const;
};

// A cache of optimal bases and dual rays, in bounded memory, which lets most scenarios do without
// an LP. This is known as bunching. Only its const methods may run on several threads.
class Pool {
 public:
  Pool(const Stage& stage, bool mapped) : stage_(stage), mapped_(mapped) {}

  // Updates every piece for the stage's current x.
  void move(int threads);
  // Starts a round of additions. If memory is short, drops the least recently used pieces.
  void open_round();
  Slot find_key(std::uint64_t key) const;
  Slot add(std::unique_ptr<Piece> piece, std::uint64_t key);
  // Puts a piece on both shortlists, because an LP has just returned it.
  void recall(Slot slot);

  bool mapped() const { return mapped_; }
  const Piece& operator[](Slot slot) const { return *entries_[slot].piece; }
  bool has(Slot slot) const { return slot != kNoSlot && entries_[slot].piece != nullptr; }
  const Shortlist& all() const { return all_; }
  const Shortlist& fresh() const { return fresh_; }  // The pieces recalled in the last round.

  bool serves(Slot slot, Values z, Workspace& work) const {
    return has(slot) && (*this)[slot].holds(stage_, z, work) && (touch(slot), true);
  }
  void touch(Slot slot) const {
    std::atomic<std::uint32_t>& used = entries_[slot].used;
    if (used.load(std::memory_order_relaxed) != round_) {
      used.store(round_, std::memory_order_relaxed);
    }
  }

  Guess guess_of(Slot slot, Values z) const;
  // Returns a piece of the list for which holds(slot), or kNoSlot. By duality, only a basis with
  // the greatest lower bound can be optimal, so only those are tried. Consecutive bases' scores are
  // `stride` apart.
  template <class Holds>
  Slot search(const Shortlist& list, const double* scores, std::size_t stride, double greatest,
              Guess& guess, const Holds& holds) const {
    const double least = std::max(greatest, guess.bound) - kTie * (1 + std::abs(greatest));
    int tests = 0;
    for (std::size_t basis = list.bases.size(); basis-- > 0;) {
      if (scores[basis * stride] < least) continue;
      if (scores[basis * stride] > guess.bound) guess = {list.bases[basis], scores[basis * stride]};
      if (holds(list.bases[basis])) return list.bases[basis];
      if (++tests == kMostUnmappedTests && !mapped_) break;
    }
    for (const Slot ray : list.rays) {
      if (holds(ray)) return ray;
    }
    return kNoSlot;
  }

 private:
  // A test of a piece that is not mapped costs a solve with its factors.
  static constexpr int kMostUnmappedTests = 6;

  struct Entry {
    std::unique_ptr<Piece> piece;
    std::uint64_t key = 0;
    std::size_t bytes = 0;
    mutable std::atomic<std::uint32_t> used{0};
    bool listed = false;
  };

  void append(Shortlist& list, Slot slot) const;
  std::vector<Slot> by_recent_use() const;
  std::size_t list_budget() const;
  void relist();

  const Stage& stage_;
  bool mapped_;
  std::deque<Entry> entries_;
  std::vector<Slot> free_;
  std::unordered_map<std::uint64_t, Slot> slot_of_key_;
  std::size_t bytes_ = 0;
  std::uint32_t round_ = 0;
  Shortlist all_, fresh_;
};

}  // namespace momentlp::recourse
