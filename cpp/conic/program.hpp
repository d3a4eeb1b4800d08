#pragma once

#include "linalg/sparse.hpp"

namespace momentlp {

// min c'v   s.t.   A v = b,   h - G v in `linear` nonnegative rows and then cones of three.
struct ConeProgram {
  Vector c, h, b;
  Csc G, A;
  Index linear = 0;

  // Requires that the vectors and the cones match the matrices.
  void validate() const;
};

// The cost and the dual bound of a solver's answer, computed here from its vectors.
struct Appraisal {
  double cost;
  // The dual objective, less |residual * primal value| for each dual constraint. Minus infinity if
  // the duals are too far from feasible to give a bound.
  double bound;
  // How much the point lowers its cost by breaking constraints, to first order: each violation
  // times its dual. With large duals, a violation within the feasibility tolerance can still change
  // the cost a lot.
  double violation_gain;
};

Appraisal appraise(const ConeProgram& program, Values primal, Values equality_duals,
                   Values cone_duals);

}  // namespace momentlp
