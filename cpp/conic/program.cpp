#include "conic/program.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

double violation_gain(const ConeProgram& p, Values primal, Values equality_duals,
                      Values cone_duals) {
  Vector slack = p.h, missing = p.b;
  p.G.multiply_add(primal, -1, slack);
  p.A.multiply_add(primal, -1, missing);
  double gain = std::abs(dot(missing, equality_duals));
  for (Index row = 0; row < p.linear; ++row) gain += cone_duals[row] * std::max(-slack[row], 0.0);
  return gain;
}

double dual_bound(const ConeProgram& p, Values primal, Values equality_duals, Values cone_duals) {
  for (Index row = 0; row < p.G.rows; row += row < p.linear ? 1 : 3) {
    const double least = row < p.linear ? 0 : std::hypot(cone_duals[row + 1], cone_duals[row + 2]);
    if (!(cone_duals[row] >= least - kInteriorDualFeasibility)) return -kInfinity;
  }
  double bound = -dot(p.h, cone_duals) - dot(p.b, equality_duals);
  for (Index column = 0; column < p.G.columns(); ++column) {
    double residual = p.c[column];
    double size = 1;
    const auto pull = [&](const Csc& matrix, Values duals) {
      matrix.for_each(column, [&](Index row, double value) {
        residual += value * duals[row];
        size += std::abs(value * duals[row]);
      });
    };
    pull(p.G, cone_duals);
    pull(p.A, equality_duals);
    if (!(std::abs(residual) <= kInteriorDualFeasibility * size)) return -kInfinity;
    bound -= std::abs(residual * primal[column]);
  }
  return std::isfinite(bound) ? bound : -kInfinity;
}

}  // namespace

void ConeProgram::validate() const {
  require(G.columns() == std::ssize(c) && A.columns() == std::ssize(c) && G.rows == std::ssize(h) &&
              A.rows == std::ssize(b) && linear >= 0 && linear <= G.rows &&
              (G.rows - linear) % 3 == 0,
          "the cone program's vectors and cones do not match its matrices");
}

Appraisal appraise(const ConeProgram& program, Values primal, Values equality_duals,
                   Values cone_duals) {
  require(primal.size() == program.c.size() && equality_duals.size() == program.b.size() &&
              cone_duals.size() == program.h.size(),
          "the answer must match the program");
  return {dot(program.c, primal), dual_bound(program, primal, equality_duals, cone_duals),
          violation_gain(program, primal, equality_duals, cone_duals)};
}

}  // namespace momentlp
