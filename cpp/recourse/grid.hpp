#pragma once

#include "linalg/sparse.hpp"

namespace momentlp::recourse {

// The joint outcomes of some consecutive z, one per row. Near outcomes are neighbours: one z is
// sorted, and several are in the order of a k-d tree.
struct Block {
  Index first = 0, width = 0;
  Vector values, probabilities;
  Vector mass_before, moment_before;  // Prefix sums of p and of p z, if the width is 1.

  Index size() const { return static_cast<Index>(probabilities.size()); }
  double value(Index outcome, Index at) const {
    return values[static_cast<std::size_t>(outcome) * width + at];
  }
};

// A product of independent blocks, in xi = (z - center) / radius.
struct Grid {
  // Appends a block. Outcomes that cannot happen are dropped.
  void add(Values values, Values probabilities);

  std::vector<Block> blocks;
  Indices block_of;
  Vector center, radius;  // Each z's mean, and its mean absolute deviation.
  Vector low, high;       // The least and greatest value of each xi.
};

// The outcomes [begin, end) of one block.
struct Range {
  Index block, begin, end;

  Index size() const { return end - begin; }
};

// A box of the grid, as the ranges that narrow the whole grid down to it.
using Path = std::vector<Range>;

inline std::size_t lower_corner(Index j) { return 2 * static_cast<std::size_t>(j); }
inline std::size_t upper_corner(Index j) { return lower_corner(j) + 1; }

// The current box of a depth-first search, with its probability, mean and corners. `narrow`
// restricts one block to a range, and `widen` undoes the last `narrow`. Each updates only that
// block.
class Cursor {
 public:
  explicit Cursor(const Grid& grid);

  void go_to(const Path& path);
  void narrow(Range range);
  void widen();

  const Path& path() const { return path_; }
  const Range& range(Index block) const { return ranges_[block]; }
  double probability() const { return steps_.empty() ? 1 : steps_.back().probability; }
  const Vector& mean() const { return mean_; }
  // The least and then the greatest value of each z.
  const Vector& corners() const { return corners_; }
  double width(Index j) const { return corners_[upper_corner(j)] - corners_[lower_corner(j)]; }

  // Where to cut a block's range in two: at the mean of one z, or between a k-d tree's branches.
  Index middle(Index block) const;
  // The first outcome in the range of a block with one z that is above `value`.
  Index first_above(Index block, double value) const;
  // The variance of slopes'z over a block's range.
  double variance(Index block, Values slopes) const;
  // The covariances within a block's range, by row.
  Vector covariance(Index block) const;

 private:
  struct Step {
    Range before;
    double mass_before, probability;
  };

  void summarise(Range range);

  const Grid& grid_;
  std::vector<Range> ranges_;
  Vector masses_, mean_, corners_;
  Path path_;
  std::vector<Step> steps_;
  Vector saved_;  // The means and corners that the steps replaced.
};

}  // namespace momentlp::recourse
