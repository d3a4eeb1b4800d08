#pragma once

#include <cstdint>
#include <memory>

#include "model/tolerances.hpp"
#include "recourse/factor.hpp"
#include "recourse/stage.hpp"

namespace momentlp::recourse {

// A coefficient of z_j. `corner` is 2 j, plus 1 if the term is least where z_j is greatest.
struct Term {
  double value;
  Index corner;

  Index j() const { return static_cast<Index>(static_cast<std::uint32_t>(corner) / 2); }
};

// offset + terms'z >= -kBasisFeasibility, with the terms in [begin, end) of its piece.
struct Condition {
  double offset;
  Index begin, end;
};

// What one LP says of a whole polyhedron of z: that a basis is optimal there, or that a dual ray
// proves it infeasible.
class Piece {
 public:
  // Null if the variables are no basis. `y` tells at which bound each other variable rests, and
  // may be empty if none has two.
  static std::unique_ptr<Piece> of_basis(const Stage& stage, std::span<const Index> basics,
                                         Values y, Workspace& work);
  // Feasible rows have ray'rhs <= reach.
  static std::unique_ptr<Piece> of_ray(Values ray, double reach);
  // The same number for the same basis.
  static std::uint64_t key_of(const Stage& stage, std::span<const Index> basics, Values y);

  bool is_ray() const { return sides_.empty(); }
  std::size_t bytes() const;

  // Brings the piece to the stage's x. A mapped piece lists its conditions, which costs a solve for
  // each z in a binding row, and makes every later test far cheaper.
  void move(const Stage& stage, bool mapped, Workspace& work);

  // Whether z is in the piece.
  bool holds(const Stage& stage, Values z, Workspace& work) const {
    if (!mapped_) return violation(stage, z, work) <= kBasisFeasibility;
    for (const Condition& condition : conditions_) {
      if (margin(condition, z) < -kBasisFeasibility) return false;
    }
    return true;
  }
  // Whether the basis is optimal at z, as nearly as a solver's answer should be.
  bool confirms(const Stage& stage, Values z, Workspace& work) const;

  // The cost at z. Adds `weight` times its gradient in x to `gradient`.
  double price(const Stage& stage, Values z, double weight, std::span<double> gradient,
               Workspace& work) const {
    if (stage.random_costs()) return price_with_random_costs(stage, z, weight, gradient, work);
    for (std::size_t at = 0; at < gradient.size(); ++at) gradient[at] += weight * gradient_[at];
    if (stage.random_matrix()) stage.subtract_terms(duals_, z, weight, gradient);
    return bound(z);
  }
  double bound(Values z) const {
    double cost = level_;
    for (const Term& term : prices_) cost += term.value * z[term.j()];
    return cost;
  }
  // Leaves y and s at z in work.variables.
  void decide(const Stage& stage, Values z, Workspace& work) const;
  // The cost's gradient in z.
  Vector cost_slopes(const Stage& stage, Values z, Workspace& work) const;
  // An m x m table of how z_j, through the rows, changes the slope of z_i through the costs.
  Vector cost_curvature(const Stage& stage, Workspace& work) const;

  // With fixed costs, level + prices'z is the cost in the piece, and a lower bound outside it.
  double level() const { return level_; }
  const std::vector<Term>& prices() const { return prices_; }

  // Of a mapped piece. Conditions that hold on the stage's whole box are left out.
  bool is_empty() const { return empty_; }
  const std::vector<Condition>& conditions() const { return conditions_; }
  std::span<const Term> terms(const Condition& condition) const {
    return {terms_.data() + condition.begin, terms_.data() + condition.end};
  }
  double margin(const Condition& condition, Values z) const {
    double sum = condition.offset;
    for (const Term& term : terms(condition)) sum += term.value * z[term.j()];
    return sum;
  }

 private:
  enum Side : std::int8_t { kBasic, kLower, kUpper, kFree, kFixed };

  static std::vector<Side> sides_of(const Stage& stage, std::span<const Index> basics, Values y);
  void solve_basics(const Stage& stage, Workspace& work) const;
  void solve_duals(const Stage& stage, Workspace& work) const;
  void solve_slope(const Stage& stage, Index j, Workspace& work) const;
  double violation(const Stage& stage, Values z, Workspace& work) const;
  double dual_violation(const Stage& stage, Values z, Workspace& work) const;
  double price_with_random_costs(const Stage& stage, Values z, double weight,
                                 std::span<double> gradient, Workspace& work) const;
  Csc slopes_by_z(const Stage& stage, Workspace& work) const;
  void map(const Stage& stage, Workspace& work);
  void map_reduced_costs(const Stage& stage, Workspace& work);
  void add_condition(const Stage& stage, double offset, double sign, const Csc& slopes, Index at);

  Factor factor_;
  std::vector<Side> sides_;
  std::vector<std::pair<Index, double>> resting_;  // The nonbasic variables that are not zero.
  Vector duals_, gradient_;                        // At z = 0.
  double constant_ = 0, level_ = 0;
  std::vector<Term> prices_;

  bool mapped_ = false, empty_ = false;
  Csc basic_slopes_;  // A column for each basic variable, and a row for each z.
  std::vector<Condition> conditions_;
  std::vector<Term> terms_;
};

}  // namespace momentlp::recourse
