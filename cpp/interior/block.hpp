#pragma once

#include "interior/form.hpp"

namespace momentlp::interior {

// What a pass gathers from the blocks. Sums are weighted by probability.
struct Totals {
  void add(const Totals& other);

  // The scenarios' terms in the first stage's Newton system.
  Vector schur;
  Packs rhs;
  double cost = 0, violation = 0;
  double products = 0;                    // The sum of t s.
  double primal_rate = 0, dual_rate = 0;  // The largest -dt / t and -ds / s.
  double change = 0;  // The sum of dt ds, which is not finite if some change is not.
  double slacks = 0, multipliers = 0;  // The sums of |t + dt| and |s + ds|.
};

// The iterate of a pack of scenarios, or that of the first stage in each place of a pack.
// A scenario's multipliers are those of its own LP, not scaled by its probability.
//
// The first stage takes the scenarios' `totals`, and a scenario adds to them. `pull` is scratch,
// with a place for each variable.
class Block {
 public:
  // The products t s are led to `share` times mu.
  Block(const Form& form, const Packs& z, const Pack& weight, double share);
  static std::size_t bytes(const Form& form);

  // Factors the Newton matrix, and starts the predictor, which leads each t s to zero.
  void predict(const Block& first_stage, double regularisation, Totals& totals, Packs& pull);
  // Solves the Newton system. The first stage goes first, and the scenarios read its step in x.
  void solve(const Block& first_stage);
  // After the predictor's solve: starts the corrector, which leads each t s from there to mu.
  void correct(double mu, Totals& totals, Packs& pull);
  // After the last solve: completes the direction, and notes how far it can be followed.
  void complete(Totals& totals);
  void measure_whole_step(Totals& totals) const;
  // No t or s falls below the share `keep` of its value.
  void step(double primal, double dual, double keep);
  // Takes the whole step, and then makes each t and s at least this large.
  void restart(double least_slack, double least_multiplier);

  Ldl::Weighted factors() const { return {factors_.data(), &weight_}; }
  const Packs& primal() const { return primal_; }
  const Packs& dual() const { return dual_; }

 private:
  void find_residuals(const Block& first_stage, Totals& totals, Packs& pull);
  void weigh_pairs(double regularisation, Totals& totals, Packs& pull);
  void assemble(const Totals& totals);
  void forward(Totals& totals, const Packs& pull);

  const Form* form_;
  std::shared_ptr<const Packs> A_, D_, costs_, rhs_;
  Pack weight_;
  double share_;
  Packs primal_, dual_, dprimal_, ddual_;
  Packs nodes_;  // The Newton system's right-hand side, and then its solution.
  Packs theta_, factors_;
};

}  // namespace momentlp::interior
