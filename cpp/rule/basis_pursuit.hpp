#pragma once

#include <functional>
#include <utility>

#include "linalg/elimination.hpp"
#include "runtime/budget.hpp"

namespace momentlp {

// What one unit of a variable costs below zero and above it. Infinite for a forbidden sign.
struct KinkedCost {
  double falling, rising;

  double toward(double sign) const { return sign > 0 ? rising : falling; }
};

// Weighted basis pursuit: the cheapest v with matrix v = rhs, where each v has a KinkedCost.
//
// Small duals are feasible, so dual simplex steps start there, and take in a row only when a
// basic column reaches it. On a network that is Dijkstra's method. The work thus depends on the
// part of the matrix near a sparse rhs, where a call to HiGHS would pay for all of it.
// The results are only suggestions, which the caller checks.
class BasisPursuit {
 public:
  struct Result {
    bool solved = false;  // Otherwise there are only duals.
    SparseVector values, duals;
    std::size_t work = 0;  // The columns that its steps have looked at.
  };

  // `by_row` is the matrix transposed. Both must outlive this object.
  BasisPursuit(const Csc& matrix, const Csc& by_row);

  // Stops early once the duals prove that the cost is at least `cutoff`, or the time is up.
  // `guess` has the duals of a like problem. They steer the search, as an estimate steers A*.
  Result solve(const SparseVector& rhs, const std::function<KinkedCost(Index)>& cost_of,
               double cutoff, const Budget& budget, const SparseVector& guess = {});

 private:
  // A column that has been reached. These are numbered anew, so that their data lie together.
  struct Column {
    Index index;
    bool is_free;
    bool basic = false;
  };
  // A row that has been reached, and the basic variable in the same place.
  struct Place {
    Index row;
    Index first_entry = -1;  // In `entries_`, once a step has needed the row.
    Index column = -1;       // -1 for the row's residual, which must become zero.
    double sign = 0;  // The side of its kink that the variable must stay on, or 0 for either.
    double value = 0;
    double weight = 1;  // The squared norm of its row of the inverse, for steepest-edge pricing.
  };

  double start_from(const SparseVector& guess, const std::function<KinkedCost(Index)>& cost_of);
  Index reach(Index row);
  std::span<double> inverse_row(Index place);
  Index leaving_place() const;
  void find_rates(Index place, const std::function<KinkedCost(Index)>& cost_of);
  void copy_row(Place& place, const std::function<KinkedCost(Index)>& cost_of);
  void move_duals(double length);
  std::pair<Index, double> ratio_test();
  void exchange(Index place, Index entering, double rate);
  void clear();

  const Csc& matrix_;
  const Csc& by_row_;
  std::vector<Column> columns_;
  std::vector<KinkedCost> reduced_costs_;
  Vector rates_;       // How fast the current step raises the duals times each column.
  Indices number_of_;  // By the matrix's column, or -1.
  Indices place_of_;   // By row, or -1.
  SparseVector entries_;
  std::vector<Place> places_;
  Vector inverse_;  // Of the basis, dense, on the rows that have been reached.
  std::size_t stride_ = 0;
  Accumulator duals_;
  Accumulator first_gains_;  // The starting duals times each column.
  SparseVector pivot_row_, entering_, candidates_;
};

}  // namespace momentlp
