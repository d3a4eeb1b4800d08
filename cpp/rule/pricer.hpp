#pragma once

#include "rule/master.hpp"
#include "runtime/budget.hpp"

namespace momentlp {

// The Dantzig-Wolfe subproblems: looks for better proposals for a master's generated blocks, or
// for proof that there are none.
//
// At the master's prices, block j asks for the cheapest slopes y with D y + slack = b^j, where
// each rising or falling slope, a slack's too, pays for the margin that it needs. A block that
// depends on x may choose any mix of its sources in place of b^j, as long as the master values
// that mix at a set amount.
class BlockPricer {
 public:
  // The master must outlive the pricer.
  explicit BlockPricer(RuleMaster& master)
      : master_(master), gain_(master.problem().l()), by_column_(0) {}

  // Proposes the smallest slopes for the blocks that need some, so that the master's first prices
  // are seldom those of its artificial columns.
  void start(const Budget& budget);

  // Takes the master's new solution. Returns how many proposals were added to the master.
  Index improve(Values primal, Values duals, bool phase_one, const Budget& budget);

  // The generated blocks that have neither improved nor been proven optimal in this round.
  Indices open_blocks() const;
  // An open block's pricing LP, for another solver. It is feasible and bounded.
  LpChanges program(Index block) const;
  // Checks a solution of that LP, and returns whether it gave a proposal.
  bool accept(Index block, Values primal, Values duals);

  // The most by which better proposals could lower the master's objective in this round, for any x
  // within these bounds.
  double shortfall(Values x_lower, Values x_upper) const;

 private:
  struct Subproblem {
    double paid = 0;   // What the master pays for the block's right-hand side.
    double bound = 0;  // No slopes cost less.
    bool improved = false;
  };

  void start_round(Values primal, Values duals, bool phase_one);
  Index price(Indices blocks, bool regardless, const Budget& budget);
  void build_matrix();
  void eliminate_free_slopes(bool unbounded);
  double only_mix(Index block) const;
  SparseVector right_hand_side(Index block, Vector& work) const;
  SparseVector in_remaining_rows(SparseVector rhs) const;
  KinkedCost cost(Index block, Index column) const;
  double price_of(Index block, const SparseVector& slopes, Values mix);
  bool offer(Index block, const SparseVector& rhs, SparseVector values, bool regardless);
  void certify(Index block, const SparseVector& rhs, const SparseVector& duals);
  bool is_open(Index block) const;

  RuleMaster& master_;
  Prices prices_;
  Vector x_, levels_;
  Vector source_prices_;
  // The pricing LP. Its rows are some of the problem's, and then one for each block that depends on
  // x. Its columns are the slopes of y, those of the slacks, and the sources of those blocks.
  Csc matrix_;
  Elimination free_;
  Indices rows_;       // The problem's rows that it has.
  Indices place_;      // The inverse, with -1 for the others.
  Indices value_row_;  // By block.
  Indices owner_;      // The block of each source.
  std::vector<Subproblem> subproblems_;
  Accumulator gain_, by_column_;
};

}  // namespace momentlp
