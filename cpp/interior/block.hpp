#pragma once

#include <cstdint>
#include <type_traits>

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

enum class Corrector : std::int8_t {
  kCentring,  // Adds mu to each product t s.
  kMehrotra,  // Also makes up for the predictor's dt ds.
  kGondzio,   // Only raises the products that a whole step would still leave below mu.
};

// The iterate of a pack of scenarios, or with plain numbers that of the first stage.
// A scenario's multipliers are those of its own LP, not scaled by its probability.
//
// The first stage takes the scenarios' `totals`, and a scenario adds to them. `pull` is scratch,
// with a place for each variable.
template <class Number>
class Block {
 public:
  using Numbers = std::vector<Number>;
  using FirstStage = Block<double>;

  // The products t s are led to `share` times mu.
  Block(const Form& form, const Numbers& z, const Number& weight, double share);
  static std::size_t bytes(const Form& form);

  // Factors the Newton matrix, and starts the predictor, which leads each t s to zero.
  void predict(const FirstStage& first_stage, double regularisation, Totals& totals, Numbers& pull);
  // Solves the Newton system. The first stage goes first, and the scenarios read its step in x.
  void solve(const FirstStage& first_stage);
  // After a solve: starts a corrector, which leads each t s from there to mu.
  void correct(Corrector corrector, double mu, Totals& totals, Numbers& pull);
  // After the last solve: completes the direction, and notes how far it can be followed.
  void complete(Totals& totals);
  void measure_whole_step(Totals& totals) const;
  // No t or s falls below the share `keep` of its value.
  void step(double primal, double dual, double keep);
  // Takes the whole step, and then makes each t and s at least this large.
  void restart(double least_slack, double least_multiplier);

  Ldl::Weighted<Number> factors() const { return {factors_.data(), &weight_}; }
  const Numbers& primal() const { return primal_; }
  const Numbers& dual() const { return dual_; }

 private:
  friend class Block<Pack>;
  static constexpr bool kIsFirstStage = std::is_same_v<Number, double>;

  void find_residuals(const FirstStage& first_stage, Totals& totals, Numbers& pull);
  void weigh_pairs(double regularisation, Totals& totals, Numbers& pull);
  void assemble(const Totals& totals);
  void forward(Totals& totals, const Numbers& pull);

  const Form* form_;
  std::shared_ptr<const Numbers> A_, D_, costs_, rhs_;
  Number weight_;
  double share_;
  Numbers primal_, dual_, dprimal_, ddual_;
  Numbers nodes_;  // The Newton system's right-hand side, and then its solution.
  Numbers theta_, factors_;
};

}  // namespace momentlp::interior
