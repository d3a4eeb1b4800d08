#pragma once

#include <optional>

#include "recourse/evaluator.hpp"
#include "recourse/scenario_list.hpp"
#include "scenarios/stages.hpp"

namespace momentlp::recourse {

// A pass through listed scenarios whose matrix changes with z. They cannot share factors or duals,
// so each keeps a basis of its own. Only the right-hand side moves with x, so that basis stays dual
// feasible, and a few dual pivots repair it. It is used as an Evaluator is, and never cuts short.
class OwnBases final : public ScenarioList {
 public:
  OwnBases(const Problem& problem, Values z, Values probabilities, Index groups, Keep keep);

  void focus(Index count, Index groups);
  void start(Values x, double threshold, int threads);
  void advance(const Budget& budget);
  bool done() const { return swept_ == group_of_.size() && misses_.empty(); }
  std::vector<Values> questions() const;
  bool resolve(std::span<const Answer> answers);

  const Problem& problem() const { return stages_.problem; }
  const Vector& group_weights() const { return weights_; }
  const Vector& totals() const { return totals_; }
  double correction() const { return correction_; }

 private:
  struct Basis {
    Sides sides;
    Factor factor;
    Vector duals;
    double constant = 0;  // The cost is duals'rhs + constant.
    double nonbasic_cost = 0;
  };
  class Task;

  void merge(const Task& task);

  scenarios::Stages stages_;
  SlackForm form_;  // With the matrix [D I]. A task fills in the numbers of each scenario.
  Indices place_by_row_, varying_;
  std::vector<std::optional<Basis>> bases_;
  Sides slacks_, last_;  // The basis of all the slacks, and the one that was last optimal.
  Vector x_, weights_, totals_;
  double correction_ = 0;
  std::size_t swept_ = 0, window_ = 1;
  Indices misses_;  // The scenarios on which pivots stopped short.
};

}  // namespace momentlp::recourse
