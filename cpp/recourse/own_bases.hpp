#pragma once

#include <optional>

#include "recourse/factor.hpp"
#include "scenarios/stages.hpp"

namespace momentlp::recourse {

// A basis for each listed scenario, for a second stage whose matrix changes with z. Scenarios
// cannot share factors or duals then. But only the right-hand side moves with x, so a scenario's
// own basis stays dual feasible: it bounds the cost from below, and is optimal while it is primal
// feasible.
class OwnBases {
 public:
  // Of each y and then each row's slack. The numbers are those of HiGHS.
  enum Side : std::int8_t { kLower, kBasic, kUpper, kFree };
  using Sides = std::vector<Side>;
  using Chosen = std::span<const Index>;

  OwnBases(Problem problem, const scenarios::Points& z);

  const Problem& problem() const { return stages_.problem; }
  void move_to(Values x);

  // These three return the scenarios that still have no optimal basis. `check` tries each one's
  // own.
  Indices check(Chosen chosen);
  // Tries the bases that were last optimal for other scenarios, for as long as that pays.
  Indices borrow(Chosen chosen);
  // Takes a solver's answer: for each scenario, which of its variables are basic, and its y.
  Indices adopt(Chosen chosen, std::span<const std::uint8_t> basic, Values y);

  // The sides of the basis to start each scenario from. Empty if no basis is known yet.
  Sides starts(Chosen chosen) const;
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
  double level(Index variable, Side side) const;
  void load(Index scenario);
  bool is_primal_feasible(const Sides& sides, const Factor& factor, double tolerance);
  bool is_dual_feasible(Basis& basis, Index scenario, double tolerance);
  bool take(Index scenario, const Sides& sides, double tolerance);

  scenarios::Stages stages_;
  Vector z_, x_;
  Csc matrix_, by_row_;  // [D(z) I] and its transpose, at the scenario that was last loaded.
  Indices place_by_row_, varying_;
  Vector lower_, upper_, cost_, rhs_, work_, basics_;
  std::vector<std::optional<Basis>> bases_;
  Vector costs_;
  std::vector<Sides> recent_;
  std::int64_t credit_ = 0;  // How many more bases `borrow` may try.
};

}  // namespace momentlp::recourse
