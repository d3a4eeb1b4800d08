#pragma once

#include <optional>

#include "recourse/pivots.hpp"
#include "scenarios/stages.hpp"

namespace momentlp::recourse {

// A basis for each listed scenario, for a second stage whose matrix changes with z. Scenarios
// cannot share factors or duals then. But only the right-hand side moves with x, so a scenario's
// own basis stays dual feasible: it bounds the cost from below, and is optimal while it is primal
// feasible.
class OwnBases {
 public:
  using Chosen = std::span<const Index>;

  OwnBases(Problem problem, const scenarios::Points& z);

  const Problem& problem() const { return stages_.problem; }
  void move_to(Values x);

  // These two return the scenarios that still have no optimal basis. `check` tries each one's own.
  Indices check(Chosen chosen);
  // Pivots from each one's `start`.
  Indices pivot(Chosen chosen);
  // Takes a solver's answer, if it is optimal: which of the y and the slacks are basic, and y.
  bool adopt(Index scenario, std::span<const std::uint8_t> basic, Values y);

  // The scenario's own basis, or else the last one that was optimal for another.
  const Sides& start(Index scenario) const;
  // Each scenario's cost as last seen: a lower bound if its basis was not optimal, or else -inf.
  const Vector& costs() const { return costs_; }
  // A row for each group, with the weighted sums of the costs and of their gradients in x. There is
  // a weight and a group for each of the first scenarios, which must all have a basis.
  Vector totals(Values weights, Chosen group_of, Index groups) const;
  // A row of y for each scenario, at its basis.
  Vector decisions(Chosen chosen);

 private:
  struct Basis {
    Sides sides;
    Factor factor;
    Vector duals;
    double constant = 0;  // The cost is duals'rhs + constant.
  };

  Values z_of(Index scenario) const;
  const Basis& basis_of(Index scenario) const;
  Side nearest_side(Index variable, double value) const;
  void load(Index scenario);
  bool is_primal_feasible(const Sides& sides, const Factor& factor, double tolerance);
  bool is_dual_feasible(Basis& basis, double tolerance);
  bool take(Index scenario, const Sides& sides, double tolerance);

  scenarios::Stages stages_;
  Vector z_, x_;
  SlackForm lp_;  // With the matrix [D(z) I], at the scenario that was last loaded.
  Indices place_by_row_, varying_;
  Vector work_, basics_;
  std::vector<std::optional<Basis>> bases_;
  Vector costs_;
  Sides slacks_, last_;  // The basis of all the slacks, and the one that was last taken.
};

}  // namespace momentlp::recourse
