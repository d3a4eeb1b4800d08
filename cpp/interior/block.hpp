#pragma once

#include "interior/form.hpp"

namespace momentlp::interior {

// What a pass gathers from the blocks. Sums are weighted by probability.
struct Totals {
  void add(const Totals& other);

  Vector schur, rhs;  // The scenarios' terms in the first stage's Newton system.
  double cost = 0, violation = 0;
  // Each bound has a slack t and a multiplier s. These are the sums of t s, dt s, t ds and dt ds.
  double products = 0, by_primal = 0, by_dual = 0, by_both = 0;
  double primal_rate = 0, dual_rate = 0;  // The largest -dt / t and -ds / s.
  double slacks = 0, multipliers = 0;     // The sums of |t + dt| and |s + ds|.

  double products_after(double primal, double dual) const {
    return products + primal * by_primal + dual * by_dual + primal * dual * by_both;
  }
};

// The iterate of a pack of scenarios, or that of the first stage in each place of a pack.
// A scenario's multipliers are those of its own LP, not scaled by its probability.
class Block {
 public:
  // The products t s are led to `share` times mu.
  Block(const Form& form, const Packs& z, const Pack& weight, double share);
  static std::size_t bytes(const Form& form);

  // Finds the residuals, and factors the Newton matrix. The first stage takes the scenarios'
  // `totals`, and a scenario adds to them.
  void factor(double regularisation, Totals& totals);
  // Starts the predictor, which leads each t s to zero, or with `mu` the corrector.
  void forward(std::optional<double> mu, Totals& totals);
  // Completes the direction. A scenario reads that of x from the first stage.
  void backward(const Block& first_stage, Totals& totals);
  // No t or s falls below the share `keep` of its value.
  void step(double primal, double dual, double keep);
  // Takes the whole step, and then makes each t and s at least this large.
  void restart(double least_slack, double least_multiplier);

  Ldl::Weighted factors() const { return {&factors_, &weight_}; }
  const Packs& primal() const { return v_; }
  const Packs& duals() const { return duals_; }

 private:
  void find_residuals(double regularisation, Totals& totals);
  Pack gap_of(std::size_t bound) const;
  bool is_first_stage() const { return !form_->schur_targets.empty(); }

  const Form* form_;
  std::shared_ptr<const Packs> matrix_, costs_, rhs_;
  Pack weight_;
  double share_;
  Packs v_, duals_, t_, s_;
  Packs dv_, dt_, ds_;
  Packs nodes_;  // The Newton system's right-hand side, and then its solution.
  Packs row_residuals_, cost_residuals_;
  Packs theta_, factors_;
};

}  // namespace momentlp::interior
