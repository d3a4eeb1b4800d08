#pragma once

#include <utility>

#include "batch/frame.hpp"

namespace momentlp::batch {

// What a column of the LP stands for. A quantity with a floor is
//   level + sum_j rising_j t_j + sum_j falling_j (1 - t_j),
// so it keeps the floor if its level does. One with only a cap has both sums subtracted.
struct Variable {
  enum class Kind : std::uint8_t { kX, kLevel, kRising, kFalling, kSlack };
  Kind kind = Kind::kSlack;
  Index index = 0;  // Of x or y.
  Index j = -1;     // The z of a slope, be it a y's or a slack's.
};

// What a row stands for: a row of X, a second-stage row at the anchor, the balance of such a row's
// slopes with one z, or the cap of a y that also has a floor.
struct Constraint {
  enum class Kind : std::uint8_t { kX, kMain, kCell, kWidth };
  Kind kind = Kind::kX;
  Index row = 0;
  Index j = -1;
};

// -1 where a y's slopes are subtracted.
int orientation(const Problem& problem, Index q);

// The linear rule's LP on some of the rows, with one matrix for all the items of a frame:
//   min cost'v   s.t.   matrix v = rhs,   lower <= v <= upper.
// The last columns are the identity: they are what a solver knows as the rows' own slacks. Costs
// and right-hand sides are linear in features, each the product of two of an item's parameters.
struct SharedLp {
  Csc matrix;
  Vector lower, upper;
  Csc cost, rhs;  // A column for each of the LP's columns, or rows, and a row for each feature.
  std::vector<std::pair<Index, Index>> features;  // Feature 0 is the constant.
  std::vector<Variable> variables;
  std::vector<Constraint> constraints;
  // For a slope whose sign matters only through its level, the column of that level; else -1.
  Indices level_of;

  Index rows() const { return matrix.rows; }
  Index solver_columns() const { return matrix.columns() - matrix.rows; }
};

// About how many nonzeros the LP on these rows has.
double estimate_nonzeros(const Item& item, const Indices& rows);

// A relaxation, unless `rows` are all the problem's. A z that touches none of them gets no slopes.
SharedLp build_lp(const Item& item, const Frame& frame, const Indices& rows);

// The LP's numbers for one item, as a solver takes them.
struct LpNumbers {
  Vector cost, lower, upper, row_lower, row_upper;
};

// Amounts are divided by `amount_scale`, and costs by `price_scale`, which changes no basis.
LpNumbers numbers_of(const SharedLp& lp, Values parameters, double amount_scale,
                     double price_scale);

}  // namespace momentlp::batch
