#pragma once

#include <memory>

#include "linalg/ldl.hpp"
#include "model/problem.hpp"

namespace momentlp::interior {

// A vector that is affine in z.
class Affine {
 public:
  struct Term {
    Index at, j;
    double value;
  };

  Affine() = default;
  Affine(const Vector& constant, std::vector<Term> terms);

  // Where nothing is random, all scenarios share one copy.
  std::shared_ptr<const Packs> at(const Packs& z) const;
  // For the first stage, which has no z.
  std::shared_ptr<const Vector> at(const Vector& z) const;
  std::size_t own_size() const { return terms_.empty() ? 0 : constant_->size(); }

 private:
  std::shared_ptr<const Packs> constant_;
  std::vector<Term> terms_;
};

// entry * v[variable] >= its right-hand side. It is a variable's bound, or a row with one entry.
struct Bound {
  Index variable;
  double entry;
};

// Some columns of a stage's matrix.
struct Columns {
  Csc pattern;
  Indices places;  // Of each entry's row, in the Newton system.
  Affine values;
  // Where each term goes in the Newton matrix: each entry of an x, or each pair of entries of a y.
  Indices targets;
};

// One stage as   min costs'v   s.t.   A x + D y >= or == rhs,   with bounds on its variables v.
//
// The first stage's v is x and then a y for the value of each row of X. The second stage's is y.
// Its Newton system has a node for each row and then one for each x. The y are eliminated
// beforehand, which gives the normal equations.
//
// Each inequality pairs a slack t with a multiplier s. Where y >= 0, that y is its own slack. A
// point is laid out so that the pairs are consecutive:
//
//   primal:  x, other y  |  y >= 0  |  t of bounds  |  t of rows  |
//   dual:                |  s       |  s of bounds  |  s of rows  |  multipliers of equalities
struct Form {
  // Each returns nothing if its factorisation would take more than `most_work` multiplications.
  static std::optional<Form> second_stage(const Problem& problem, double most_work);
  static std::optional<Form> first_stage(const Problem& problem, const Form& second,
                                         double most_work);

  Index own_x = 0, unpaired = 0, nonnegative = 0, inequalities = 0;
  Columns A, D;
  Affine costs, rhs;  // The right-hand sides of the bounds, and then of the rows.
  std::vector<Bound> bounds;
  std::vector<std::pair<Index, double>> fixed;  // These variables have no bounds, and never move.

  // Where the problem's y and rows are in a point, and the sign that each row was given.
  Indices primal_of, dual_of;
  Vector row_signs;

  Ldl ldl;
  Indices diagonals;      // Of the nodes that are pivots.
  Indices schur_targets;  // The first stage's, for the second stage's Schur complement.

  Index n() const { return A.pattern.columns(); }
  Index rows() const { return D.pattern.rows; }
  Index variables() const { return unpaired + nonnegative; }
  Index first_row() const { return nonnegative + static_cast<Index>(bounds.size()); }
  Index pairs() const { return first_row() + inequalities; }
};

}  // namespace momentlp::interior
