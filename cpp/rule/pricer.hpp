#pragma once

#include "rule/master.hpp"
#include "runtime/budget.hpp"

namespace momentlp {

// Looks for better proposals for a master's generated blocks, or for proof that there are none.
//
// At the master's prices, block j asks for the cheapest slopes y with D y + slack = b^j, where
// each rising or falling slope, a slack's too, pays for the margin that it needs. That pricing LP
// has one matrix for all blocks. So any of its bases gives every block a proposal, and any of its
// dual solutions, scaled, gives every block a lower bound.
class BlockPricer {
 public:
  // The master must outlive the pricer.
  explicit BlockPricer(RuleMaster& master) : master_(master), gain_(master.problem().l()) {}

  // Takes the master's new duals, and returns whether the pricing LP's matrix has changed.
  bool start_round(Values duals, bool phase_one, double smoothing);

  // The pricing LP. Its columns are the rising slopes of y and the slacks, then the falling ones.
  const Csc& matrix() const { return matrix_; }
  // At the mean of these blocks' supports. `smoothed` averages the prices of recent rounds, and
  // `weight` is added to each price to favour sparse slopes.
  Vector costs(std::span<const Index> blocks, bool smoothed, double weight) const;
  // 0 for the slopes that a block's support rules out.
  Vector upper_bounds(Index block) const;
  // A row for each block.
  Vector right_hand_sides(std::span<const Index> blocks) const;

  // The generated blocks that might still improve, with like supports side by side.
  Indices open_blocks() const;

  // `values` has a row for each block: the basic solution for its right-hand side. Proposes those
  // that improve, and returns their blocks.
  Indices offer(std::span<const Index> blocks, std::span<const Index> basis, Values values);

  // Raises the lower bounds with the duals that solve a block's pricing LP, having checked them.
  void certify(Index block, Values duals);

  // Prices every open block by KinkDescent, and returns how many improved.
  Index descend(const Budget& budget);

  // The most by which better proposals could lower the master's objective in this round.
  double shortfall() const;

 private:
  struct Standing {
    double incumbent;  // The price of the block in the master's solution.
    double best;       // That of its best proposal so far.
    double bound;
  };

  const RuleMaster::Block& generated(Index block) const;
  void choose_rows();
  Index slope_count() const { return matrix_.columns() / 2; }
  double cost(const Prices& prices, Index slope, double toward, double away, double weight) const;
  bool allows(Index slope, Index j, int sign) const;
  double price_of(Index j, const SparseVector& slopes);
  bool is_open(const Standing& standing) const;

  RuleMaster& master_;
  Prices prices_, smoothed_;
  bool phase_one_ = false;
  Indices rows_;        // The problem's rows that the pricing LP has.
  Indices place_;       // The inverse, with -1 for the others.
  Indices slack_rows_;  // Those of them that have a slack.
  Csc matrix_;
  std::vector<Standing> standings_;
  Accumulator gain_;
};

}  // namespace momentlp
