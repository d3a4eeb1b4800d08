#pragma once

#include "model/problem.hpp"

namespace momentlp::recourse {

// Listed scenarios, the weights that a pass gives them, and what it keeps of each.
class ScenarioList {
 public:
  // What is kept for each scenario, besides the sums.
  enum Keep : Index { kSums, kCosts, kDecisions };

  // Later passes use these weights, one for each scenario in focus, and skip those of weight 0.
  // With none, they use the probabilities again.
  void reweigh(Values weights);
  // A pass may stop once lower bounds bring the total cost to `target`, and `cut_short` is then
  // true. The cuts are valid, but not tight.
  void aim(double target) { target_ = target; }
  bool cut_short() const { return cut_short_; }

  // A scenario's cost is +inf if infeasible, -inf if unbounded, and NaN until it is visited. Its y
  // is NaN in all three cases.
  const Vector& costs() const { return costs_; }
  const Vector& decisions() const { return decisions_; }

 protected:
  // `z` has a row for each of the `probabilities`. Both must outlive the list.
  ScenarioList(const Problem& problem, Values z, Values probabilities, Keep keep);

  // Restricts later passes to the first `count` scenarios, with their weights scaled to sum to 1.
  // A group is a run of consecutive scenarios. Returns the groups' weights.
  Vector regroup(Index count, Index groups);
  void forget_results();

  bool is_skipped(Index scenario) const {
    return !other_weights_.empty() && other_weights_[scenario] == 0;
  }
  double weight_of(Index scenario) const {
    return other_weights_.empty() ? scale_ * probabilities_[scenario] : other_weights_[scenario];
  }
  Values z_of(Index scenario) const { return z_.subspan(scenario * m_, m_); }

  std::size_t m_, k_;
  Keep keep_;
  double target_ = kInfinity;
  bool cut_short_ = false;
  Indices group_of_;
  Vector costs_, decisions_;

 private:
  Values z_, probabilities_;
  double scale_ = 1;
  Vector other_weights_;
};

}  // namespace momentlp::recourse
