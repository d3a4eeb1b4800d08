#pragma once

#include "model/standard.hpp"
#include "piecewise/grid.hpp"

namespace momentlp {

struct PiecewiseCheck {
  double cost = 0;       // In the worst case over F.
  double violation = 0;  // The worst of all, relative to its constraint's terms.
  Vector row_excess;     // Each row's own, which is negative where the row has room.
};

// Checks x and the rule over the whole support. The rule is `intercept` at the grid's center, and
// `slopes` has a column for each piece, or one for a fixed z. `z_unit` is each z's typical spread.
PiecewiseCheck check_piecewise(const Problem& problem, const Grid& grid, const Units& units,
                               Values z_unit, Values x, Values intercept, const Csc& slopes,
                               int threads);

}  // namespace momentlp
