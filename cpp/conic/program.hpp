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

// What a solver's answer is worth.
struct Appraisal {
  double cost;
  // The duals' value, less what their residual could hide at the primal point. Minus infinity if
  // they are too far from feasible to prove anything.
  double bound;
  // To first order, how much of the cost comes from breaking constraints. Under a high penalty, a
  // breach too small for the check can still buy much.
  double unearned;
};

Appraisal appraise(const ConeProgram& program, Values primal, Values equality_duals,
                   Values cone_duals);

}  // namespace momentlp
