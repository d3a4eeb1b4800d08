#pragma once

#include "recourse/evaluator.hpp"
#include "recourse/grid.hpp"

namespace momentlp::recourse {

// Statistics of one pass through the boxes.
struct BoxStatistics {
  void add_feasible(double probability, double box_mean, double box_squares);
  void add(const BoxStatistics& other);

  double boxes = 0;
  double infeasible = 0, unbounded = 0;  // Probabilities.
  // The feasible scenarios' probability, mean cost and weighted sum of squared deviations.
  double feasible = 0, mean = 0, squares = 0;
  // The boxes left unsplit: their number and probability, and weighted sums of their costs and z.
  double open_boxes = 0, open = 0, open_cost = 0;
  Vector open_z;
};

// A pass through a product distribution that does not list its scenarios. The cost is linear within
// a piece, so a box of scenarios that lies in one piece is evaluated at its mean alone. Any other
// box is split, unless its probability is at most the threshold. Such a box is left open and is
// evaluated at its mean too, which with fixed costs is a lower bound, by Jensen's inequality.
class Boxes final : public Evaluator {
 public:
  // There may be fewer groups than asked for. The statistics has squares only if `spread`.
  Boxes(Problem problem, Grid grid, Index groups, bool spread);

  bool done() const override { return waiting_.empty() && asked_.empty(); }
  // While probing, a box below the threshold is not left open. The half that breaks the piece's
  // conditions more is followed down to a corner, and the other half is skipped. That searches for
  // infeasible scenarios however rare they are, but the sums are then incomplete.
  void set_probing(bool probing) { probing_ = probing; }
  const BoxStatistics& statistics() const { return statistics_; }

 private:
  struct Box {
    Path path;
    Index group = 0;
    Slot hint = kNoSlot;
    bool solved = false;    // The hint is HiGHS's answer at the mean.
    bool deferred = false;  // It lay in no known piece, and no LP was solved for it.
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
  BoxStatistics statistics_;
};

}  // namespace momentlp::recourse
