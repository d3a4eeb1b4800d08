#pragma once

#include <cmath>
#include <cstdint>
#include <unordered_map>
#include <utility>

#include "linalg/growing_lp.hpp"
#include "rule/basis_pursuit.hpp"
#include "rule/parts.hpp"
#include "rule/scan.hpp"

namespace momentlp {

// What the duals charge for each unit that a y keeps from its lower and from its upper bound, and
// for each unit of a row's slack; and each row's dual itself.
struct Prices {
  Vector lower, upper, slack, row;
};

// The part of the linear rule's LP that has been found to matter. The problem is standard, with
// mean 0, so that z[j] lies in [-down, up].
//
// Its first columns are x and the level of each y, which is y's worst case toward its bound. A
// slope pushes y's value at the mean away from that bound by a margin. The rows are X, the kept
// rows of the problem, and the width of each y that has two bounds. A row that is not kept is
// relaxed.
//
// The slopes in one z are a block, which enters once a kept row holds that z, in one of two ways.
// A whole block (whole.cpp) has a column for each rising and each falling slope, or one for both if
// y is free. A generated block (generated.cpp) is a weighted sum of the Dantzig-Wolfe proposals
// made so far.
//
// Block j's right-hand side, b^j - A_j x, is written as a sum of fixed vectors, its sources, in
// amounts that are affine in x. Each proposal serves some mix of the sources, and a linking row for
// each source makes the mixes add up to its amount. Without an A_j, the one source is b^j, and its
// linking row is the convexity row.
class RuleMaster {
 public:
  struct Block {
    Index j;
    bool whole;
    bool depends_on_x = false;
    // Whether slacks alone can follow z[j]. That choice is then part of the right-hand side, and a
    // proposal's entries are its difference from it.
    bool has_default = false;
    int sign = 0;       // That of its one source's amount, if no x within its bounds changes it.
    Index sources = 0;  // How many. A whole block has none.
    Index first_source = 0;  // Its column in `sources()` and `amounts()`.
    Index first_link = -1;   // Its linking row in the LP.
    Indices proposals{};
  };

  // With `generate`, artificial columns at `penalty` keep the LP feasible while proposals are
  // missing. Without it, every block is whole, and the LP is always a relaxation.
  // The equalities, and the rows before `first_rows`, are kept from the start.
  RuleMaster(Problem problem, Box box, bool generate, Index first_rows, double penalty);
  RuleMaster(const RuleMaster&) = delete;
  RuleMaster& operator=(const RuleMaster&) = delete;

  // Keeps up to `most` of the rows that this point or ray violates, and adds the cells that kept
  // rows lack. Returns how many of both.
  Index screen(Values primal, bool ray, Index most, int threads);

  // Adds a generated block's slopes, by y, as a column, unless it has them already.
  bool propose(Index block, SparseVector slopes, Vector mix);

  // In `phase_one`, only the artificial columns have a cost.
  Prices prices(Values duals, bool phase_one) const;
  Decision decision(Values primal) const;
  // The cost's rate of change with each z's lower and upper bound, from an optimal solution.
  std::pair<Vector, Vector> support_prices(Values primal, Values duals) const;

  // How far z[j] can go up (sign 1) or down (-1) from its mean.
  double step(Index j, int sign) const { return sign > 0 ? box_.upper[j] : -box_.lower[j]; }
  // Infinite where y[q] may not see z[j], or the support does not allow it a slope of that sign.
  double margin(Index q, Index j, int sign) const;
  bool has_hidden_slopes(Index q) const { return has_hidden_[q]; }
  // The slack that a row needs if its left side gains on its right at this rate with z[j].
  double slack_needed(Index row, Index j, double slope) const;

  GrowingLp& lp() { return lp_; }
  const Problem& problem() const { return problem_; }
  const Csc& D_rows() const { return scanner_.D_rows(); }
  const Indices& kept() const { return kept_; }
  bool is_kept(Index row) const { return main_row_[row] >= 0; }
  bool screens() const { return !all_rows_; }
  const SparseVector& kept_column(Index q) const { return kept_D_[q]; }
  const std::vector<Block>& blocks() const { return blocks_; }
  bool has_generated_blocks() const;
  Indices proposal_columns() const;
  const Indices& artificials() const { return artificials_; }
  const Csc& sources() const { return sources_; }
  // By x, with the constant in one more row.
  const Csc& amounts() const { return amounts_; }

  // Calls visit(row, value) for each term that a mix of a block's sources has in a kept row.
  template <class Visit>
  void for_each_given(const Block& block, Values mix, Visit&& visit) const {
    for (Index source = 0; source < block.sources; ++source) {
      sources_.for_each(block.first_source + source, [&](Index row, double value) {
        if (is_kept(row)) visit(row, value * mix[source]);
      });
    }
  }

 private:
  struct Proposal {
    Index block, column;
    SparseVector slopes;
    Vector mix;
  };
  struct Slope {
    Index j, column;
    int sign;
    double margin;
  };
  // For a whole block, a kept row is written at the end of z[j]'s range where it is expected to be
  // tightest, which is a relaxation. If the other end proves tighter, or an equality must hold at
  // both, a cell is added: a row on the row's slope in z[j], and a column that pays the difference.
  // Without screening, every row is written at the mean and has its cells, which is sparser.
  struct Link {
    int end;       // The upper end (1), the lower (-1), or the mean (0).
    double value;  // z[j] there.
    Index cell = -1;
  };

  bool is_free(Index q) const {
    return std::isinf(problem_.y_lower[q]) && std::isinf(problem_.y_upper[q]);
  }
  void keep_rows(const Indices& rows, Values primal, bool ray);
  void keep_row(Index row, Values primal, bool ray);
  bool slacks_can_follow(Index j) const;
  Block& block_for(Index j);
  void add_width(Index q, Index j, Index column, double slope);
  void add_artificial(Index lp_row, int sign);

  bool add_sources(Block& block);
  int sign_of_amount(Index source) const;
  void link_sources(Block& block);
  void enter_proposals(Index row);
  double proposal_entry(const Proposal& proposal, Index row, double moved, double pushed) const;

  // Calls visit(j, column, value) for each column that moves a row's slope in a whole block's z.
  template <class Visit>
  void for_each_mover(Index row, Visit&& visit) const {
    scanner_.for_each_term(row, [&](Index j, Index column, double value) {
      if (blocks_[block_of_[j]].whole) visit(j, column, value);
    });
    D_rows().for_each(row, [&](Index q, double value) {
      for (const Slope& slope : slopes_[q]) visit(slope.j, slope.column, slope.sign * value);
    });
  }
  // Adds to `by_z_` the rate at which a row's left side gains on its right, in whole blocks.
  void sum_whole_slopes(Index row, Values primal, bool ray);
  void enter_slopes(Index row, const Indices& doubtful);
  Index tighten_row(Index row, Values primal, bool ray);
  void fill_block(Index j);
  Link& link(Index row, Index j, double expected_slope = 0);
  void add_cell(Index row, Index j);
  void fill_cells(Index row, Index first_cell);

  Problem problem_;
  Box box_;
  std::vector<bool> has_hidden_;  // By y.
  RowScanner scanner_;
  Parts parts_;
  bool generate_, all_rows_;
  double penalty_;
  GrowingLp lp_;
  Indices main_row_;   // The LP's row for each of the problem's, or -1.
  Indices width_row_;  // The LP's row for each y, or -1.
  Indices block_of_;   // Each z's place in `blocks_`, or -1.
  Indices kept_, artificials_;
  std::vector<SparseVector> kept_D_;  // D's columns, on the kept rows.
  std::vector<Block> blocks_;
  Csc sources_, amounts_;
  std::size_t filled_blocks_ = 0;
  std::vector<Proposal> proposals_;
  std::vector<std::vector<Slope>> slopes_;  // By y.
  std::unordered_map<std::uint64_t, Link> links_;
  Accumulator by_z_, by_x_, moved_, pushed_;
  Vector dense_row_;
};

// A row or column that is absent, or newer than the solution, has the value 0.
inline double value_at(Values solution, Index at) {
  return at >= 0 && static_cast<std::size_t>(at) < solution.size() ? solution[at] : 0;
}

inline int sign_of(double value) { return value > 0 ? 1 : -1; }

}  // namespace momentlp
