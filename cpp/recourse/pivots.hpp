#pragma once

#include <optional>
#include <utility>

#include "model/problem.hpp"
#include "recourse/factor.hpp"

namespace momentlp::recourse {

// Where a variable stands in a basis. The numbers are those of HiGHS.
enum Side : std::int8_t { kLower, kBasic, kUpper, kFree };
using Sides = std::vector<Side>;

// min cost'v  s.t.  matrix v = rhs,  lower <= v <= upper.
struct SlackForm {
  Csc matrix, by_row;  // The second is the first transposed.
  Vector cost, lower, upper, rhs;

  // Turns the rows of this second stage into equations, and sets `by_row`.
  void add_slacks(const Problem& problem);
  double level(Index variable, Side side) const {
    return side == kLower ? lower[variable] : side == kUpper ? upper[variable] : 0;
  }
  // What moving a nonbasic variable off its side saves, for each unit.
  double gain(Index variable, Side side, double reduced_cost) const;
  // Nothing if the basis is singular.
  std::optional<Factor> factor(const Sides& sides) const;
  // The right-hand side less the terms of the nonbasic variables.
  void residual(const Sides& sides, Vector& out) const;
};

// A limited number of simplex pivots from a basis that is nearly optimal. On a small LP they take a
// tenth of the time of a call to HiGHS. They prove nothing: the caller checks the basis that they
// reach, and gives HiGHS every LP on which they stop short.
class Pivots {
 public:
  explicit Pivots(const SlackForm& lp);

  // Whether it reached `sides` that seem optimal. `known` is the start's factor, or null.
  bool improve(const Sides& start, const Factor* known);
  const Sides& sides() const { return sides_; }

 private:
  bool restart(const Factor* known);
  void price();
  bool shift_costs();
  bool restore_primal_feasibility();
  bool restore_dual_feasibility();
  Index entering_for(double excess) const;
  std::pair<Index, double> leaving_for(double direction) const;
  void compute_row(Index position);
  void compute_column(Index variable);
  void solve_transposed();
  void move(double step);
  bool exchange(Index position, Index entering, double step, Side leaving_side);

  const SlackForm& lp_;
  Sides sides_;
  Indices heads_;  // The basic variable at each position.
  std::optional<Factor> own_factor_;
  const Factor* factor_ = nullptr;
  // The product form of the pivots since the factor: each column without its pivot, and then that.
  Csc updates_;
  std::vector<std::pair<Index, double>> update_pivots_;
  Vector basics_, reduced_, column_, duals_, work_;
  Accumulator sums_;
  std::vector<std::pair<Index, double>> row_;  // Of the tableau, at the nonbasic variables.
  int pivots_left_ = 0;
};

}  // namespace momentlp::recourse
