#pragma once

// Checks of what a solver claims about an LP. The LP's numbers should be near 1.

#include "linalg/sparse.hpp"

namespace momentlp {

// min cost'v   s.t.   row_lower <= matrix v <= row_upper,   lower <= v <= upper.
// The rows within a column of the matrix may be in any order.
// It owns none of its numbers, because an LP can be large.
struct LinearProgram {
  Values cost, lower, upper, row_lower, row_upper;
  std::span<const Index> starts, indices;  // The matrix, by column.
  Values values;

  Index rows() const { return static_cast<Index>(row_lower.size()); }
  Index columns() const { return static_cast<Index>(cost.size()); }
  // Calls visit(row, value) for each entry of a column.
  template <class Visit>
  void for_each(Index column, Visit&& visit) const {
    for (Index at = starts[column]; at < starts[column + 1]; ++at) visit(indices[at], values[at]);
  }

  void validate() const;
};

// Whether the point meets every row and bound, to within a share of its terms.
bool is_feasible(const LinearProgram& lp, Values point);

// The Lagrangian lower bound that these row duals prove, or -infinity if they prove none.
//
// A reduced cost that is only rounding would give -infinity at an infinite bound, so it is charged
// at the primal value instead. `cost_units` gives each column's usual size of cost, if that is
// not 1.
double dual_bound(const LinearProgram& lp, Values primal, Values duals, Values cost_units);

// Whether v can move along this direction for ever, at a falling cost.
bool is_ray(const LinearProgram& lp, Values direction);

// Whether this sum of the rows asks for more than the bounds allow (Farkas's lemma). A weight is
// positive on a row's lower bound. With no weights, whether a row or bound fails by itself.
bool proves_infeasible(const LinearProgram& lp, Values weights);

}  // namespace momentlp
