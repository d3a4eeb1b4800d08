#pragma once

#include <cstdint>
#include <memory>

#include "model/tolerances.hpp"
#include "recourse/factor.hpp"
#include "recourse/stage.hpp"

namespace momentlp::recourse {

// A coefficient of z_j. `corner` indexes Cursor::corners() at the end of z_j where the term is
// least: it is 2 j for the lower end, and 2 j + 1 for the upper.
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

// A polyhedron of z on which one LP's answer stays valid: the critical region in which a basis is
// optimal, or the half-space in which a dual ray proves infeasibility. The recourse cost is
// piecewise linear, and a basis's region is one of its pieces.
class Piece {
 public:
  // Returns null if the basis is singular. `y` is the LP's solution, which shows at which bound
  // each nonbasic variable is. It may be empty if no variable has two bounds.
  static std::unique_ptr<Piece> of_basis(const Stage& stage, std::span<const Index> basics,
                                         Values y, Workspace& work);
  // A Farkas certificate: every feasible right-hand side has ray'rhs <= reach.
  static std::unique_ptr<Piece> of_ray(Values ray, double reach);
  // A hash of the basis and of the bounds at which the nonbasic variables are.
  static std::uint64_t key_of(const Stage& stage, std::span<const Index> basics, Values y);

  bool is_ray() const { return is_ray_; }
  std::size_t bytes() const;
  const Sides& sides() const { return sides_; }
  const Factor& factor() const { return factor_; }

  // Updates the piece for the stage's current x. If `mapped`, it also writes out the inequalities
  // in z that bound the region. That costs one solve for each z in a binding row, after which
  // `holds` needs no solve.
  void move(const Stage& stage, bool mapped, Workspace& work);

  // Whether z is in the piece.
  bool holds(const Stage& stage, Values z, Workspace& work) const {
    if (!mapped_) return violation(stage, z, work) <= kBasisFeasibility;
    for (const Condition& condition : conditions_) {
      if (margin(condition, z) < -kBasisFeasibility) return false;
    }
    return true;
  }
  // Whether the basis is primal and dual feasible at z, within a solver's tolerances.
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
  // The cost of the basic solution at z once it is put within its bounds, where `price` gave
  // `priced`. Under a high penalty they differ, since a y just below zero would earn much.
  double primal_cost(const Stage& stage, Values z, double priced, Workspace& work) const {
    return steep_ ? cost_within_bounds(stage, z, work) : priced;
  }
  // Writes the basic solution at z, y and then s, to work.variables.
  void decide(const Stage& stage, Values z, Workspace& work) const;
  // The cost's gradient in z.
  Vector cost_slopes(const Stage& stage, Values z, Workspace& work) const;
  // The cost's mixed second derivatives, m x m by row. Entry (i, j) is for z_i in the costs and z_j
  // in the right-hand side.
  Vector cost_curvature(const Stage& stage, Workspace& work) const;

  // With fixed costs, level + prices'z is the cost in the piece, and a lower bound outside it.
  double level() const { return level_; }
  const std::vector<Term>& prices() const { return prices_; }

  // These four need a mapped piece. Conditions that hold on the stage's whole box are left out.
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
  static Sides sides_of(const Stage& stage, std::span<const Index> basics, Values y);
  void solve_basics(const Stage& stage, Workspace& work) const;
  void solve_duals(const Stage& stage, Workspace& work) const;
  void solve_slope(const Stage& stage, Index j, Workspace& work) const;
  double violation(const Stage& stage, Values z, Workspace& work) const;
  double dual_violation(const Stage& stage, Values z, Workspace& work) const;
  double price_with_random_costs(const Stage& stage, Values z, double weight,
                                 std::span<double> gradient, Workspace& work) const;
  double cost_within_bounds(const Stage& stage, Values z, Workspace& work) const;
  Csc slopes_by_z(const Stage& stage, Workspace& work) const;
  void map(const Stage& stage, Workspace& work);
  void map_reduced_costs(const Stage& stage, Workspace& work);
  void add_condition(const Stage& stage, double offset, double sign, const Csc& slopes, Index at);

  Factor factor_;
  Sides sides_;
  std::vector<std::pair<Index, double>> nonbasic_;  // The nonbasic variables that are not zero.
  Vector duals_, gradient_;                         // At z = 0.
  double constant_ = 0, level_ = 0;
  std::vector<Term> prices_;

  bool is_ray_ = false, steep_ = false;  // Whether a basic variable has a high penalty.
  bool mapped_ = false, empty_ = false;
  Csc basic_slopes_;  // A column for each basic variable, and a row for each z.
  std::vector<Condition> conditions_;
  std::vector<Term> terms_;
};

}  // namespace momentlp::recourse
