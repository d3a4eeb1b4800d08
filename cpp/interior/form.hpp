#pragma once

#include <memory>

#include "interior/ldl.hpp"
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
  std::size_t own_size() const { return terms_.empty() ? 0 : constant_->size(); }

 private:
  std::shared_ptr<const Packs> constant_;
  std::vector<Term> terms_;
};

// sign * (v[variable] - value) >= 0
struct Bound {
  Index variable;
  double sign, value;
};

// One stage as   min costs'v   s.t.   matrix v = rhs,   with bounds on v.
//
// v starts with x, and ends with a slack for each inequality. The second stage has its own copy of
// x, with no cost and no bounds. The Newton system has a node for each row and then one for each x.
// The other variables are eliminated beforehand, which gives the normal equations.
struct Form {
  // Each returns nothing if its factorisation would take more than `most_work` multiplications.
  static std::optional<Form> second_stage(const Problem& problem, double most_work);
  static std::optional<Form> first_stage(const Problem& problem, const Form& second,
                                         double most_work);

  Index n = 0;
  Csc pattern;
  Affine matrix, costs, rhs;
  Vector lower, upper;
  std::vector<Bound> bounds;  // A fixed variable has none, and never moves.

  Ldl ldl;
  // Where each term goes in the Newton matrix: for each column of x, its diagonal and its entries,
  // and for each other column, each pair of its entries.
  Indices targets;
  Indices row_diagonals;
  Indices schur_targets;  // The first stage's, for the second stage's Schur complement.

  bool is_fixed(Index variable) const { return lower[variable] == upper[variable]; }
  Index place_of_x(Index column) const { return ldl.place(pattern.rows + column); }
};

}  // namespace momentlp::interior
