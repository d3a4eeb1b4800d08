#pragma once

#include "linalg/ldl.hpp"
#include "polytope/dense_ldl.hpp"
#include "polytope/program.hpp"

namespace momentlp::polytope {

// The Newton system of a Program, with G for its nodes' rows, and E for its equalities:
//
//   (theta_columns + G' theta_rows G) dv + E' eta = p,    E dv = q.
//
// Each z's t, a and rows are eliminated alone. That leaves a dense system on the border: each
// side's w and its price at z = 0, and the x that some A_j holds. A block's part of it takes one
// sparse solve for each side, where a general factorisation takes a dense update for each row.
class Newton {
 public:
  // The pattern of a block's normal equations, unless they take too long to factor.
  static std::optional<Ldl> pattern(const Program& program);
  // The program must outlive this object.
  Newton(const Program& program, Ldl pattern);

  // What the first call of `factor` allocates.
  double factor_bytes() const;
  // `theta` is by column, and then by row. If the time runs out, the factors are of no use.
  void factor(Values theta, double regularisation, const Budget& budget);
  // Overwrites p with dv, and q with eta.
  void solve(Vector& p, Vector& q);

 private:
  struct Term {
    Index row, linked;
    Pack value;
  };
  // What is kept of a pack of z. A side's slots are its price, and then its w.
  struct Block {
    Index j;
    std::vector<Term> terms{};  // Of the A_j.
    Packs weights{};            // By variable: 1 over the curvature of its slope.
    Packs t_by_a{};             // By side: the fall in t for each unit of its slope.
    Packs t_by_slot{};          // By side and slot: the same for that slot.
    Packs coupling{};           // By side and slot: the entry of that slot and the slope.
    Packs factors{};
  };

  Index border(Index side, Index slot) const {
    return slot == 0 ? head_ + side : (slot - 1) * program_.sides() + side;
  }
  double& schur(Index a, Index b) {
    return schur_[std::size_t(a) * (head_ + program_.sides()) + b];
  }
  void factor_block(Block& block, Values theta, double regularisation);
  Pack eliminate_t(Block& block, Index side, Values theta, double regularisation);
  void sum_side(const Block& block, Index side, Packs& rows, Pack* sum) const;
  void add_sides(Index first, Index end, const Budget& budget);
  void add_linked(const Block& block);
  void copy_to_dense();
  void factor_border(Values theta, double regularisation, const Budget& budget);
  void solve_block(const Block& block, Packs& a, Packs& rows) const;
  void subtract_coupled(const Block& block, const Packs& a, const Packs& rows, double* out) const;
  void solve_pack(const Block& block, Vector& p, Vector& q, Vector& known, bool last) const;
  void solve_border(Vector& p, Vector& q, Vector& known);

  const Program& program_;
  Ldl ldl_;
  Csc placed_;          // The variables' entries, by the places of the rows in `ldl_`.
  Indices pairs_;       // Where the product of each two entries of a variable goes.
  Indices linked_;      // Each first column's place on the border, or -1.
  Index slots_, head_;  // The head of the border is all but the prices.
  std::vector<Block> blocks_;
  Vector schur_, first_weights_;
  DenseLdl dense_{0, 0};  // The head of the border, and the first rows.
};

}  // namespace momentlp::polytope
