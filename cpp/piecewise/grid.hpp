#pragma once

#include <cstdint>

#include "linalg/sparse.hpp"

namespace momentlp {

// 1 - weight times the mean, plus weight times the mean of the worst `tail`. A tail of 0 is the
// worst case.
//
// An outcome lies in the tail or in the rest, and the part that it is in multiplies its cost by a
// factor. The worst distribution may move every z into its tail at once, so the worst risk of a
// separable cost is the sum of each z's own.
struct Risk {
  struct Part {
    double probability, factor;
  };

  double tail = 1;
  double weight = 0;

  std::vector<Part> parts() const {
    if (weight == 0) return {{1, 1}};
    return {{tail, 1 - weight + weight / tail}, {1 - tail, 1 - weight}};
  }
};

// The nodes of each z: the ends of its support and its breakpoints, in order. An infinite end is a
// ray, and a fixed z has one node. A piece lies between two neighbouring nodes.
struct Grid {
  Indices starts{0};
  Vector nodes;
  Vector center;  // A finite node, about which the rule is written.
  Vector mean;
  Vector std;  // Infinite where the variance is unrestricted.
  Risk risk;

  Values of(Index j) const { return Values(nodes).subspan(starts[j], starts[j + 1] - starts[j]); }
  void validate(Index m) const;
};

// The largest risk, over every distribution with this mean and at most this deviation, of
// the piecewise-linear function that has these slopes between the nodes and is zero at `center`.
// It errs only upward, by rounding. Slopes that differ by less than `noise` count as equal where
// the difference would make the answer infinite.
double worst_risk(Values nodes, Values slopes, double center, double mean, double std, Risk risk,
                  double noise);

// A distribution that nearly attains it, as each node's weight in the function's expectation. A
// ray's weight is the expected distance along it. Under a risk, an outcome counts with its factor.
Vector worst_weights(Values nodes, Values slopes, double mean, double std, Risk risk);

}  // namespace momentlp
