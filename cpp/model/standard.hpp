#pragma once

#include "model/problem.hpp"

namespace momentlp {

// The units in which a problem's numbers are near 1. All are powers of two, so scaling is exact.
// A quantity in the user's units is its standard value times its unit.
struct Units {
  Vector x, y, row, X_row;
  double cost = 1;
};

struct Standard {
  Problem problem;
  Units units;
};

// Substitutes z = center + radius * xi, and equilibrates. Solvers' tolerances are absolute, so this
// is what makes an answer independent of the user's units. Integer variables keep the unit 1.
Standard standardise(Problem problem, Values center, Values radius);

}  // namespace momentlp
