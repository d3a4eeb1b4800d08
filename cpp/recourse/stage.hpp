#pragma once

#include "model/problem.hpp"
#include "recourse/pivots.hpp"

namespace momentlp::recourse {

// The second stage at one x:   min (d + d_z z)'y   s.t.   D y + s = rhs + slopes z.
// Its matrix is [D I], and its variables are y and then s, whose bounds give each row its sense.
class Stage : public SlackForm {
 public:
  // The stage is only ever solved for z in [z_low, z_high].
  Stage(Problem data, Vector z_low, Vector z_high);

  void move_to(Values new_x);
  void rhs_at(Values z, std::span<double> out) const;
  void costs_at(Values z, std::span<double> out) const;
  // out -= weight * (sum_j z_j A_j)' duals
  void subtract_terms(Values duals, Values z, double weight, std::span<double> out) const;

  bool random_costs() const { return !problem.d_z.values.empty(); }
  bool random_matrix() const { return !problem.A_z.values.empty(); }
  bool moves_costs(Index j) const { return problem.d_z.count(j) > 0; }
  bool moves_rows(Index j) const {
    return problem.b_z.count(j) > 0 || problem.A_z.starts[j + 1] > problem.A_z.starts[j];
  }

  Problem problem;
  Vector low, high;
  Vector cost_size;  // The most that each cost can be in size.
  Vector x;
  Csc slopes;
};

// Scratch vectors for one thread. `basics` has an entry for each row, and `variables` one for each
// y and s.
struct Workspace {
  explicit Workspace(const Stage& stage)
      : rhs(stage.matrix.rows), basics(rhs), duals(rhs), variables(stage.matrix.columns()) {}

  Vector rhs, basics, duals, variables, scores;
};

}  // namespace momentlp::recourse
