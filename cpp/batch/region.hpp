#pragma once

#include <cmath>
#include <optional>

#include "batch/bound.hpp"
#include "batch/shared_lp.hpp"
#include "model/tolerances.hpp"

namespace momentlp::batch {

// The items that one basis of the LP may solve, and their solution as a function of the item. This
// is a critical region of parametric programming. Each solution that it gives is still checked.
struct Region {
  struct Term {
    double coefficient;
    Index first, second;  // Parameters.
  };
  struct Form {
    Index begin, end;  // In `terms`.
  };

  std::vector<Term> terms;
  std::vector<Form> conditions;  // Each is nonnegative in the region.
  std::vector<std::pair<Variable, Form>> primal;
  std::vector<std::pair<Constraint, Form>> dual;
  bool infeasible = false;  // The duals are a ray, and there is no primal.

  // What is zero but for rounding comes out as zero.
  double evaluate(Form form, Values parameters, double rounding = kNoise) const {
    double value = 0;
    double size = 0;
    for (Index at = form.begin; at < form.end; ++at) {
      const Term& term = terms[at];
      const double product = term.coefficient * parameters[term.first] * parameters[term.second];
      value += product;
      size += std::abs(product);
    }
    return std::abs(value) > rounding * size ? value : 0;
  }
  bool holds(Form condition, Values parameters) const {
    return evaluate(condition, parameters, kBasisRounding) >= 0;
  }

  // In the user's units.
  void decide(const Item& item, const Frame& frame, Values parameters, Decision& decision) const;
  void price(const Item& item, const Frame& frame, Values parameters, Prices& prices) const;
};

// `basic` is as HiGHS gives it, with row i as -1 - i. `values`, of the solver's columns, tell which
// bound holds a variable that has two.
std::optional<Region> region_of_basis(const SharedLp& lp, const Problem& problem,
                                      std::span<const Index> basic, Values values);

// The items that a dual ray proves infeasible.
Region region_of_ray(const SharedLp& lp, Values ray);

}  // namespace momentlp::batch
