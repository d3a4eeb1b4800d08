#pragma once

#include <span>
#include <vector>

#include "scenarios/stages.hpp"

namespace momentlp::scenarios {

// One of the independent parts of a distribution: joint outcomes of consecutive z.
struct Factor {
  Points outcomes;
  Values probabilities;
};

// Where to write an affine vector, in a row for each scenario.
struct Output {
  const Affine* map;
  double* rows;
};

// A scenario is numbered by its outcome of each factor, the last changing fastest, so no count has
// to fit in an integer. Past the last scenario the numbers start again.
using Digits = std::vector<std::size_t>;

// Writes z, and each output, for `count` scenarios from `digits` on.
void fill_product(std::span<const Factor> factors, Digits digits, std::size_t count, double* z,
                  std::span<const Output> outputs);

void fill_probabilities(std::span<const Factor> factors, Digits digits, std::span<double> out);

}  // namespace momentlp::scenarios
