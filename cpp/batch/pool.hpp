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

}  // namespace momentlp::batch
