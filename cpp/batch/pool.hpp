#pragma once

#include <memory>
#include <mutex>

#include "batch/region.hpp"

namespace momentlp::batch {

using SharedRegion = std::shared_ptr<const Region>;

// The regions that any thread has found for the items of one shape.
class Pool {
 public:
  // The frame is that of the item at `position`, which must be plain.
  Pool(Problem given, const Tables& tables, Index position);

  // Does nothing once the pool is so large that a search would cost as much as a solve.
  void add(SharedRegion region);
  std::vector<SharedRegion> since(std::size_t known) const;

  const Problem problem;
  const Frame frame;

 private:
  mutable std::mutex lock_;
  std::vector<SharedRegion> regions_;
  std::size_t terms_ = 0;
};

// One thread's order of a pool: the regions that served most come first, and within each the
// condition that last turned an item away.
class Ranking {
 public:
  // Offers the regions that hold these parameters, until `take(region)` is true.
  template <class Take>
  bool find(const Pool& pool, Values parameters, Take&& take) {
    for (std::size_t at = 0; at < entries_.size() || catch_up(pool); ++at) {
      if (entries_[at].admits(parameters) && take(entries_[at].region)) {
        promote(at);
        return true;
      }
    }
    return false;
  }

 private:
  struct Entry {
    SharedRegion region;
    std::vector<Region::Form> conditions;
    std::size_t hits = 0;

    bool admits(Values parameters);
  };

  bool catch_up(const Pool& pool);
  void promote(std::size_t at);

  std::vector<Entry> entries_;
};

}  // namespace momentlp::batch
