#pragma once

#include "model/standard.hpp"
#include "rule/scan.hpp"

namespace momentlp {

// Violations are relative to the size of a constraint's terms, and are infinite for NaN.
struct Check {
  double cost = 0;
  double violation = 0;
};

// How far x is from X: its bounds, its rows and its integrality.
double check_first_stage(const Problem& problem, const Units& units, Values x);

// The cost of x and the rule intercept + slopes z, and their worst violation over the whole
// support. `scanner` is that of `problem`, and `z_unit` the typical spread of each z.
Check check_linear(const Problem& problem, const RowScanner& scanner, const Box& box,
                   const Units& units, Values z_unit, Values x, Values intercept, const Csc& slopes,
                   int threads);

}  // namespace momentlp
