#pragma once

#include "recourse/evaluator.hpp"
#include "recourse/scenario_list.hpp"

namespace momentlp::recourse {

// A pass through listed scenarios. Each is tested against the piece that held it at the last x, and
// then against the pool. A scenario that lies in no known piece is a miss.
// With fixed costs, the pool gives a lower bound for each miss, and so can cut a pass short.
class Sweep final : public Evaluator, public ScenarioList {
 public:
  Sweep(const Problem& problem, Values z, Values probabilities, Index groups, Keep keep);

  // See ScenarioList::regroup.
  void focus(Index count, Index groups);
  bool done() const override { return swept_ == group_of_.size() && misses_.empty(); }

 private:
  struct Miss {
    Index scenario;
    Guess guess;
  };
  struct Tile;

  Sweep(const Problem& problem, Values z, Values probabilities, Keep keep,
        std::pair<Vector, Vector> ranges);

  void begin(double threshold) override;
  void proceed(const Budget& budget) override;
  void accept(std::span<const Slot> slots) override;

  template <class Fill>
  void run_tiles(std::size_t count, std::size_t size, const Shortlist& list, const Budget& budget,
                 const Fill& fill);
  void search(const Shortlist& list, Tile& tile, Workspace& work);
  bool reaches_target() const;
  void record(Index scenario, Slot slot, Sums& sums, Workspace& work);

  std::vector<Slot> hints_;
  std::size_t swept_ = 0, window_ = 0;
  std::vector<Miss> misses_;
  Indices asked_;  // Places in misses_.
};

}  // namespace momentlp::recourse
