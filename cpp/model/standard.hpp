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
  Vector radius;  // Of each z.
};

// In standard form, an unbounded z whose entries are all below this gets a larger radius.
inline constexpr double kFaintSlope = 1e-6;

// Whether a finite support is so much wider than z's other sizes that an end stands for infinity.
bool is_wide(double lower, double upper, double mean, double deviation);

// The support's half-width, unless it is infinite or wide. Then it is the standard deviation, or
// failing that the distance to the nearer end, the size of the mean, or 1.
double radius_of(double lower, double upper, double mean, double deviation);

// Substitutes z = center + radius * xi, and equilibrates. Solvers' tolerances are absolute, so this
// is what makes an answer independent of the user's units. Integer variables keep the unit 1.
Standard standardise(Problem problem, Values center, Values radius);

// As `standardise`. However small its entries, an unbounded z can outgrow a row. So where they are
// all below `faint`, its radius is widened until they are near 1.
Standard standardise_visibly(const Problem& problem, Values lower, Values upper, Values mean,
                             Values radius, double faint = kFaintSlope);

// The least cost that counts in a standard problem, as a share of its unit of cost. Unlike that
// unit, it cannot be inflated by huge numbers that stand for infinity.
double cost_floor(const Problem& standard);

}  // namespace momentlp
