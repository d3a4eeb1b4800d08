#pragma once

#include "model/problem.hpp"

namespace momentlp {

// The support of z, and the point about which a rule is written.
struct Box {
  Vector lower, upper, mean;

  void validate(Index m) const;
};

// x, and the rule y(z) = y + slopes (z - mean).
struct Decision {
  Vector x, y;
  Csc slopes;
};

// How far an affine function strays over the box from its value at the mean.
struct Swing {
  double rise = 0;
  double fall = 0;
  double size = 0;  // Of the terms that were summed, which is what rounding is relative to.
  // The steepest relative slopes toward an infinite end, where any slope is a violation.
  double endless_rise = 0;
  double endless_fall = 0;

  // `terms` is the size of what `slope` was summed from, `floor` the size below which the function
  // is noise, and `z_unit` z's typical spread.
  void add(const Box& box, Index j, double slope, double terms, double floor, double z_unit);
};

// A row's worst violation over the support, and the size that it is relative to.
struct RowExcess {
  double excess = 0;
  double size = 1;
  double rhs_size = 0;

  double relative() const { return excess / size; }
};

// Finds the worst case of every second-stage row. The problem must outlive the scanner, and its b
// is read anew by each scan.
class RowScanner {
 public:
  explicit RowScanner(const Problem& problem);

  // `row_unit` and `z_unit` say what counts as small where a row's own terms do not. For a `ray`,
  // the right-hand side is taken as zero.
  std::vector<RowExcess> scan(const Box& box, const Decision& decision, Values row_unit,
                              Values z_unit, bool ray, int threads) const;

  // The transposes, whose columns are the problem's rows.
  const Csc& A_rows() const { return A_rows_; }
  const Csc& D_rows() const { return D_rows_; }
  const Csc& b_z_rows() const { return b_z_rows_; }

  // Calls visit(j, column, value) for each entry that the A_j have in a row.
  template <class Visit>
  void for_each_term(Index row, Visit&& visit) const {
    term_rows_.for_each(
        row, [&](Index at, double value) { visit(owner_[at], problem_.A_z.columns[at], value); });
  }

 private:
  const Problem& problem_;
  Csc A_rows_, D_rows_, b_z_rows_;
  Csc term_rows_;  // Column i holds the places in A_z of row i's entries.
  Indices owner_;  // The j of each entry of A_z.
};

}  // namespace momentlp
