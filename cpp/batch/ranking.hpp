#pragma once

#include <algorithm>
#include <unordered_map>

#include "batch/pool.hpp"

namespace momentlp::batch {

// One thread's index of a pool. The regions that solved most items come first, and within each the
// conditions that turn most items away. Regions share most of their conditions, so each distinct
// one is stored once, and evaluated at most once for an item.
class Ranking {
 public:
  // Offers the regions that hold these parameters, until `take(region)` is true.
  template <class Take>
  bool find(const Pool& pool, Values parameters, Take&& take) {
    std::ranges::fill(verdicts_, Verdict::kUnknown);
    std::size_t at = 0;
    do {
      for (; (at = next_holding(at, parameters)) < entries_.size(); ++at) {
        if (!take(regions_[entries_[at].region])) continue;
        promote(at);
        return true;
      }
    } while (add_new_regions(pool));
    return false;
  }

 private:
  enum class Verdict : std::uint8_t { kUnknown, kFails, kHolds };
  struct Entry {
    Index begin, end;  // In `required_`.
    Index region;
    std::uint32_t hits;
  };

  std::size_t next_holding(std::size_t first, Values parameters);
  bool add_new_regions(const Pool& pool);
  Index intern(const Region& region, Region::Form condition);
  void promote(std::size_t at);

  std::vector<SharedRegion> regions_;
  std::vector<Entry> entries_;
  Indices required_;  // Places in `distinct_.conditions`.
  Region distinct_;
  std::unordered_map<std::uint64_t, Index> by_hash_;
  std::vector<Verdict> verdicts_;
};

}  // namespace momentlp::batch
