#pragma once

#include "model/standard.hpp"
#include "piecewise/grid.hpp"

namespace momentlp {

struct PiecewiseCheck {
  double cost = 0;       // The worst expectation over the ambiguity set.
  double violation = 0;  // The largest violation, relative to its constraint's terms.
  Vector row_excess;     // Each row's relative violation; negative where the row has slack.
};

// Checks x and the rule over the whole support. The rule is `intercept` at the grid's center, and
// `slopes` has a column for each piece, or one for a fixed z. `z_unit` is each z's typical spread.
PiecewiseCheck check_piecewise(const Problem& problem, const Grid& grid, const Units& units,
                               Values z_unit, Values x, Values intercept, const Csc& slopes,
                               int threads);

}  // namespace momentlp
