#pragma once

#include <utility>

#include "linalg/elimination.hpp"
#include "linalg/growing_lp.hpp"
#include "model/problem.hpp"
#include "piecewise/grid.hpp"

namespace momentlp {

// The right-hand side of z[owner] is the sum of its blocks' columns of `rhs`. Each is multiplied by
// x[scale], which must be 0 or more, or by 1 where `scale` is -1. Owners are in order.
struct Blocks {
  Indices owner, scale;
  Csc rhs;

  // The first block of z[j], and the one after its last.
  std::pair<Index, Index> of(Index j) const;
  void validate(const Problem& problem) const;
};

// The Dantzig-Wolfe master LP of the piecewise rule, for a problem in slack form: its rows are
// equalities, and each y is either free or nonnegative.
//
// A proposal is a vector of slopes s with D s = rhs. The way from the center to the last finite
// node, on either side, is shared out among a block's proposals, and so is each ray. Each fall of a
// y on the way counts against its value at the center. That is safe, and it is exact unless the y
// rises before it falls, or falls on both sides.
//
// The cheapest slopes are used first, so each z's cost is convex in the shares. Cuts bound it.
class ProposalMaster {
 public:
  ProposalMaster(Problem problem, Grid grid, Blocks blocks);

  LpChanges take_changes() { return lp_.take_changes(); }

  // A y with a price is likely to need all its margin. Its column then holds only what is left
  // over, which saves a row. For use before any proposal.
  void expect_binding(Values prices);

  // Adds the columns of these slopes that would improve the LP at `duals`, or all if there are no
  // duals. A proof of infeasibility serves as duals too, with a `cost_weight` of 0.
  void propose(Index block, SparseVector slopes, Values duals, double cost_weight);
  // How far the columns added since the last call can lower the objective, at most, at this x.
  double take_shortfall(Values primal);

  // Adds the row that keeps a y above zero over the whole support, for each y that breaks it.
  // Returns whether there were any.
  bool add_margins(Values primal);
  // Returns how much of the cost the cuts miss. If that is more than `allowed`, adds some.
  double add_cuts(Values primal, double allowed);
  // The weight of each node, in the mixture of the cuts' distributions that the duals give.
  Vector weights(Values duals) const;
  Vector y_at_center(Values primal) const;
  // The rule's slopes, with a column for each piece, or one for a fixed z.
  Csc slopes(Values primal) const;

 private:
  struct Column {
    Index index, proposal;
    double rate;  // Its cost for each step away from the center.
    double signature;
  };
  // The nodes from `first` to `last`, going away from the center.
  struct Segment {
    Index first = 0, last = 0;
    int sign = 0;
    double length = 1;
    bool is_ray = false;
    Index row = 0;
    double shortfall = 0;
    std::vector<Column> columns;  // From the cheapest up.
  };
  struct Cut {
    Index row;
    Vector weights;
    std::vector<Vector> rates;  // For each of the z's blocks, the rate in use at each node.
  };

  void add_segments(Index block);
  double in_cut(const Cut& cut, Index block, const Segment& segment, double rate) const;
  void add_cut(Index j, Vector weights, std::vector<Vector> rates);
  template <class Visit>
  void for_each_fall(const Segment& segment, Index proposal, Visit&& visit) const;
  template <class Visit>
  void for_each_column(Index j, Visit&& visit) const;
  Vector margins(Values primal) const;
  template <class Visit>
  void for_each_use(Index block, Values primal, Visit&& visit) const;

  Problem p_;
  Grid grid_;
  Blocks blocks_;
  GrowingLp lp_;
  Csc proposals_;
  Accumulator sums_;
  Indices margin_rows_;                         // By y; or kNoRow as yet, or kSubstituted.
  std::vector<std::vector<Segment>> segments_;  // By block.
  std::vector<std::vector<Cut>> cuts_;          // By z.
};

}  // namespace momentlp
