#pragma once

#include "piecewise/proposals.hpp"
#include "runtime/budget.hpp"

namespace momentlp {

// The Dantzig-Wolfe subproblems of the piecewise rule, one for each z. The problem is in slack
// form. They take a price of 0 or more on each y, and the nodes' weights in a distribution of F.
class PiecewisePricer {
 public:
  // Under any rule, the expectation of prices'y is at least constant + slopes'x.
  struct Cut {
    double constant = 0;
    Vector slopes;
    Csc support;  // For each z, the y that move in its optimum, if that was asked for.
  };

  PiecewisePricer(Problem problem, Grid grid, Blocks blocks);

  // Gives the master the best slopes for each piece by itself. A rise of a y there costs its price
  // times the probability of z's passing the piece, and a fall costs the rest of the price.
  void propose(ProposalMaster& master, Values prices, Values weights, Values duals,
               double cost_weight, const Budget& budget) const;

  // Prices all the pieces of each z together at this x, with a copy y_p of y for each node p:
  //
  //   min sum_p weight_p prices'y_p   s.t.   D (y_p - y_(p-1)) = (z_p - z_(p-1)) (b^j - A_j x).
  Cut cut(Values prices, Values weights, Values x, bool with_support, const Budget& budget) const;

 private:
  Problem p_;
  Grid grid_;
  Blocks blocks_;
};

}  // namespace momentlp
