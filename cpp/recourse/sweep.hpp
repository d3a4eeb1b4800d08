#pragma once

#include "recourse/evaluator.hpp"

namespace momentlp::recourse {

// A pass through listed scenarios. Each is tested against the piece that held it at the last x, and
// then against the pool. A scenario that lies in no known piece is a miss.
class Sweep final : public Evaluator {
 public:
  // What is kept for each scenario, besides the sums.
  enum Keep : Index { kSums, kCosts, kDecisions };

  // `z` has a row for each of the `probabilities`, and must outlive the sweep. A group is a run of
  // consecutive scenarios.
  Sweep(const Problem& problem, Values z, Values probabilities, Index groups, Keep keep);

  // Restricts later passes to the first `count` scenarios, with their weights scaled to sum to 1.
  void focus(Index count, Index groups);
  // Later passes use these weights, one for each scenario in focus, and skip those of weight 0.
  // With none, they use the probabilities again.
  void reweigh(Values weights);
  // With fixed costs, the pool gives a lower bound for each miss. If these bounds already bring the
  // total cost to `target`, the pass uses them instead of solving LPs, and `cut_short` is true. The
  // cuts are then valid, but not tight.
  void aim(double target) { target_ = target; }
  bool cut_short() const { return cut_short_; }

  bool done() const override { return swept_ == group_of_.size() && misses_.empty(); }

  // A scenario's cost is +inf if infeasible, -inf if unbounded, and NaN until it is visited. Its y
  // is NaN in all three cases.
  const Vector& costs() const { return costs_; }
  const Vector& decisions() const { return decisions_; }

 private:
  struct Miss {
    Index scenario;
    Guess guess;
  };
  struct Tile;

  Sweep(const Problem& problem, Values z, Values probabilities, std::pair<Vector, Vector> ranges);

  void begin(double threshold) override;
  void proceed(const Budget& budget) override;
  void accept(std::span<const Slot> slots) override;

  template <class Fill>
  void run_tiles(std::size_t count, std::size_t size, const Shortlist& list, const Budget& budget,
                 const Fill& fill);
  void search(const Shortlist& list, Tile& tile, Workspace& work);
  bool reaches_target() const;
  void record(Index scenario, Slot slot, Sums& sums, Workspace& work);
  double weight_of(Index scenario) const {
    return other_weights_.empty() ? scale_ * probabilities_[scenario] : other_weights_[scenario];
  }
  Values z_of(Index scenario) const { return z_.subspan(scenario * m_, m_); }

  Values z_, probabilities_;
  std::size_t m_;
  Keep keep_ = kSums;
  double scale_ = 1, target_ = kInfinity;
  bool cut_short_ = false;
  Indices group_of_;
  std::vector<Slot> hints_;
  Vector other_weights_, costs_, decisions_;

  std::size_t swept_ = 0, window_ = 0;
  std::vector<Miss> misses_;
  Indices asked_;  // Places in misses_.
};

}  // namespace momentlp::recourse
