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

// An affine function of z, and the table that receives its value for each scenario as a row.
struct Output {
  const Affine* map;
  double* rows;
};

// A scenario's number in mixed radix: the index of its outcome in each factor, the last changing
// fastest. So the number of scenarios need not fit in an integer. After the last scenario, the
// numbers wrap around.
using Digits = std::vector<std::size_t>;

// Writes z, and each output, for `count` scenarios from `digits` on.
void fill_product(std::span<const Factor> factors, Digits digits, std::size_t count, double* z,
                  std::span<const Output> outputs);

void fill_probabilities(std::span<const Factor> factors, Digits digits, std::span<double> out);

}  // namespace momentlp::scenarios
