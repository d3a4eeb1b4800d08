#pragma once

#include <cstdint>
#include <unordered_map>

#include "linalg/growing_lp.hpp"
#include "rule/scan.hpp"

namespace momentlp {

// The part of the linear rule's LP that has been found to matter. The problem is standard, with
// mean 0, so that z[j] lies in [-down, up].
//
// Its columns are x; the level of each y, which is its worst case toward its bound; and slopes,
// each the rate at which one y rises, or falls, with one z. A slope pushes its y's value at the
// mean away from the bound by a margin. Its rows are X; the kept rows of the problem at the mean; a
// cell for each kept row and z, which balances their slopes; and the width of each y that has two
// bounds.
//
// A row that is not kept is a relaxation, and a slope that is absent is zero. A cell that no slope
// of y reaches is left to its row's slack, and so is only a constant on the right-hand side.
class RuleMaster {
 public:
  // With `whole_blocks`, a z gets all its slopes as soon as a kept row holds it, so the LP is
  // always a relaxation. Otherwise `price` finds them, and artificial columns keep the LP feasible.
  RuleMaster(Problem problem, Box box, bool whole_blocks, bool all_rows, double penalty);
  RuleMaster(const RuleMaster&) = delete;
  RuleMaster& operator=(const RuleMaster&) = delete;

  // Keeps up to `most` of the rows that this point or ray violates, and returns how many.
  Index screen(Values primal, bool ray, Index most, int threads);

  // Adds, for each z, up to `most` of the slopes whose reduced cost is negative, and returns how
  // many. In `phase_one`, only the artificial columns have a cost.
  Index price(Values duals, bool phase_one, Index most, int threads);

  Decision decision(Values primal) const;

  // The cost's rate of change with each z's lower and upper bound, from an optimal solution.
  std::pair<Vector, Vector> support_prices(Values primal, Values duals) const;
  // The dual of each of the problem's rows.
  Vector row_prices(Values duals) const;

  // Brings the right-hand sides up to date.
  GrowingLp& lp();
  const Indices& artificials() const { return artificials_; }

 private:
  struct Slope {
    Index j, column;
    int sign;
    double margin;
  };
  struct Cell {
    Index row, lp_row;
    Index rising = -1, falling = -1;  // The columns of the slack's slopes.
  };
  struct Candidate {
    double reduced_cost;
    Index q;
    int sign;
  };
  // What the duals charge for each unit that a y keeps from its lower and from its upper bound.
  struct BoundPrices {
    Vector lower, upper;
  };

  double step(Index j, int sign) const { return sign > 0 ? box_.upper[j] : -box_.lower[j]; }
  // Infinite where the support does not allow the slope.
  double margin(Index q, Index j, int sign) const;
  int slack_sign(Index row, double rhs_slope) const;
  bool slack_absorbs(Index row, Index j, double rhs_slope) const;
  bool has_cell(Index row, Index j) const { return cell_at_.contains(key(row, j)); }
  bool has_slope(Index q, Index j, int sign) const;
  static std::uint64_t key(Index row, Index j) {
    return static_cast<std::uint64_t>(j) << 32 | static_cast<std::uint64_t>(row);
  }

  void keep_rows(const Indices& rows);
  void keep_row(Index row);
  void touch(Index j);
  void add_slope(Index q, Index j, int sign);
  Index cell(Index row, Index j, bool elastic);
  void add_artificial(Index lp_row, int sign);

  BoundPrices bound_prices(Values duals, bool phase_one) const;
  std::vector<Candidate> price_block(Index j, Values duals, const BoundPrices& prices,
                                     Accumulator& pull) const;

  Problem problem_;
  Box box_;
  RowScanner scanner_;
  bool whole_blocks_;
  double penalty_;
  GrowingLp lp_;
  Indices main_row_;   // The LP's row for each of the problem's, or -1.
  Indices width_row_;  // The LP's row for each y, or -1.
  Indices kept_, stale_, artificials_;
  std::vector<std::vector<Slope>> slopes_;  // By y.
  Indices touched_;                         // The z that a kept row holds.
  Indices block_;                           // Each z's place in `touched_`, or -1.
  std::vector<std::vector<Cell>> cells_;    // By place in `touched_`.
  std::unordered_map<std::uint64_t, Index> cell_at_;
  Index filled_blocks_ = 0;
};

}  // namespace momentlp
