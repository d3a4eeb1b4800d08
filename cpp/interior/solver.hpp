#pragma once

#include "interior/block.hpp"
#include "runtime/budget.hpp"

namespace momentlp::interior {

// A primal-dual interior point method on the extensive form, with Mehrotra's and Gondzio's
// correctors. Each scenario is factored alone, and leaves a Schur complement on x, so an
// iteration's work is linear in the number of scenarios. It only proposes answers, which the caller
// must check. No result depends on the number of threads.
class Solver {
 public:
  // Returns null if factoring a scenario takes more than `most_work` multiplications, or the first
  // stage more than `most_first_work`. The problem must have an x.
  static std::unique_ptr<Solver> of(const Problem& problem, double most_work,
                                    double most_first_work);

  double bytes_per_scenario() const;

  // `z` has a row for each of the `probabilities`.
  void start(Values z, Values probabilities, const Budget& budget);
  // A `cautious` iteration forces no step. The first few only make the iterate feasible, and the
  // later ones keep it so.
  void iterate(bool cautious, const Budget& budget);

  // The cost, the largest violation and the sum of the products t s at the iterate.
  const Totals& totals() const { return totals_; }
  // In the order of the extensive form's columns, and of its rows.
  Vector primal() const;
  Vector duals() const;

 private:
  Solver(const Problem& problem, Form first, Form second);

  template <class Work>
  Totals over_scenarios(bool with_schur, const Budget& budget, const Work& work);
  template <class Move>
  void move_and_predict(const Budget& budget, const Move& move);
  void correct(Corrector corrector, double mu, const Budget& budget);
  Totals complete(bool measure, const Budget& budget);

  Form first_, second_;
  std::size_t m_, schur_size_;
  Vector probabilities_;
  double pairs_ = 0;  // Their number, with the weights that they have in the sum of t s.
  std::unique_ptr<Block<double>> root_;  // The first stage, once started.
  std::vector<Block<Pack>> blocks_;
  Vector root_pull_;
  Totals totals_;
  double regularisation_ = 0, last_step_ = 0;
  bool primal_feasible_ = false, dual_feasible_ = false;  // After a whole step that was not forced.
  bool backwards_ = false;
};

}  // namespace momentlp::interior
