#pragma once

#include "recourse/grid.hpp"
#include "recourse/walk.hpp"

namespace momentlp::recourse {

// What a walk through boxes has met, besides the sums.
struct Census {
  void add_feasible(double probability, double box_mean, double box_squares);
  void add(const Census& other);

  double boxes = 0;
  double infeasible = 0, unbounded = 0;  // Probabilities.
  // The feasible scenarios' probability, mean cost and weighted sum of squared deviations.
  double feasible = 0, mean = 0, squares = 0;
  // The boxes left unsplit: their number and probability, and weighted sums of their costs and z.
  double open_boxes = 0, open = 0, open_cost = 0;
  Vector open_z;
};

// A walk through a product distribution. A box that lies in the piece of its mean counts as that
// mean, however many scenarios it holds. Any other box is split, unless it is too unlikely: then,
// with fixed costs, its mean still gives a lower bound.
class Boxes final : public Walk {
 public:
  // There may be fewer groups than asked for. The census has squares only if `spread`.
  Boxes(Problem problem, Grid grid, Index groups, bool spread);

  bool done() const override { return waiting_.empty() && asked_.empty(); }
  // While probing, an unlikely box is not left whole: its worse part is followed down to a corner.
  // That finds infeasible scenarios however rare they are, but spoils the sums.
  void set_probing(bool probing) { probing_ = probing; }
  const Census& census() const { return census_; }

 private:
  struct Box {
    Path path;
    Index group = 0;
    Slot hint = kNoSlot;
    bool solved = false;    // The hint is HiGHS's answer at the mean.
    bool deferred = false;  // It was missed before, and not asked about.
  };
  class Task;

  void begin(double threshold) override;
  void proceed(const Budget& budget) override;
  void accept(std::span<const Slot> slots) override;
  void divide(Index groups);

  Grid grid_;
  bool spread_, probing_ = false;
  // Blocks that move both costs and rows. The cost is not linear in them, so they are enumerated.
  Indices mixed_;
  std::vector<Box> groups_, waiting_, asked_;
  std::size_t last_asked_ = 0, last_deferred_ = 0;
  double threshold_ = 0;
  Census census_;
};

}  // namespace momentlp::recourse
