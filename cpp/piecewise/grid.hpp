#pragma once

#include <cstdint>

#include "linalg/sparse.hpp"

namespace momentlp {

// The nodes of each z: the ends of its support and its breakpoints, in order. An infinite end is a
// ray, and a fixed z has one node. A piece lies between two neighbouring nodes.
struct Grid {
  Indices starts{0};
  Vector nodes;
  Vector center;  // A finite node, about which the rule is written.
  Vector mean;
  Vector std;  // Infinite where the variance is unrestricted.

  Values of(Index j) const { return Values(nodes).subspan(starts[j], starts[j + 1] - starts[j]); }
  void validate(Index m) const;
};

// The largest expectation, over every distribution with this mean and at most this deviation, of
// the piecewise-linear function that has these slopes between the nodes and is zero at `center`.
// It errs only upward, by rounding. Slopes that differ by less than `noise` count as equal where
// the difference would make the answer infinite.
double worst_expectation(Values nodes, Values slopes, double center, double mean, double std,
                         double noise);

}  // namespace momentlp
