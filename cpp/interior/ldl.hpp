#pragma once

#include <optional>

#include "interior/pack.hpp"
#include "linalg/sparse.hpp"

namespace momentlp::interior {

// The pattern of a sparse factorisation L D L' of a symmetric quasi-definite matrix. The numbers
// are the caller's, so one pattern serves every scenario.
//
// Only the first `pivots` nodes are eliminated, in the order of minimum degree. What that leaves on
// the other nodes is the Schur complement. Vectors are indexed by `place`.
class Ldl {
 public:
  // `neighbours` lists the off-diagonal entries of each node. The diagonal is positive at the first
  // `positive` nodes, and negative at the rest. Returns nothing if a factorisation would take more
  // than `most_work` multiplications.
  static std::optional<Ldl> of(std::vector<Indices> neighbours, Index pivots, Index positive,
                               double most_work);

  Index place(Index node) const { return places_[node]; }
  // Where the entry of two nodes is among the values. One of them must be a pivot.
  Index entry(Index a, Index b) const;
  std::size_t size() const { return starts_[signs_.size()]; }
  // The two nodes of each entry of the Schur complement's lower triangle.
  std::vector<std::pair<Index, Index>> schur_entries() const;

  // Overwrites the matrix with its factors. `dense` has a place for each node.
  void factor(Packs& values, Packs& dense) const;
  // Adds up the Schur complements of some factored matrices, in the order of `schur_entries`.
  struct Weighted {
    const Packs* values;
    const Pack* weight;
  };
  void add_schur(std::span<const Weighted> matrices, Vector& schur) const;
  // The two halves of a solve. `forward` leaves the Schur complement's right-hand side at the nodes
  // that are not pivots, and `backward` expects its solution there.
  void forward(const Packs& values, Packs& vector) const;
  void backward(const Packs& values, Packs& vector) const;

 private:
  // The entries [first, end) of a column, whose first is in the row of the column that it updates.
  // This update and the next few have their first `common` rows in common.
  struct Update {
    Index diagonal, first, end, common;
  };

  void lay_out(const std::vector<Indices>& neighbours);
  void add_column(Indices rows, std::vector<Update> updates);
  template <std::size_t count>
  void apply(const Update* updates, Index from, Index to, const Pack* values, const Pack& weight,
             Pack* dense) const;
  void update(Index column, const Packs& values, const Pack& weight, Packs& dense) const;

  Indices order_, places_;
  Vector signs_;
  Indices starts_{0}, rows_;  // By place, with the diagonal first.
  std::vector<std::vector<Update>> updates_;
};

}  // namespace momentlp::interior
