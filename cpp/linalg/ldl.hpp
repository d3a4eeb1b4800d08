#pragma once

#include <optional>

#include "linalg/pack.hpp"
#include "linalg/sparse.hpp"

namespace momentlp {

// The pattern of a sparse factorisation L D L' of a symmetric quasi-definite matrix. The numbers
// are the caller's, so one pattern serves many matrices.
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

  // Overwrites the matrix with its factors.
  template <class Number>
  void factor(std::vector<Number>& matrix) const;
  template <class Number>
  struct Weighted {
    const Number *values, *weight;
  };
  // Adds up the Schur complements of some factored matrices, in the order of `schur_entries`.
  void add_schur(std::span<const Weighted<Pack>> matrices, Vector& schur) const;
  // The two halves of a solve. `forward` leaves the Schur complement's right-hand side at the nodes
  // that are not pivots, and `backward` expects its solution there.
  template <class Number>
  void forward(const Number* factors, Number* nodes) const;
  template <class Number>
  void backward(const Number* factors, Number* nodes) const;

 private:
  // What the columns [column, column + width) take from a later supernode. The entries [first, end)
  // of the first of them are in its rows, and those before `middle` are in its columns too.
  struct Update {
    Index column, width, first, middle, end;
  };
  // Consecutive columns that have the same rows, so that they can be worked on as a dense matrix.
  struct Supernode {
    Index column, end;
    std::vector<Update> updates;
  };

  template <class Number>
  struct Product;

  std::vector<Indices> patterns(const std::vector<Indices>& neighbours) const;
  void lay_out(const std::vector<Indices>& patterns);
  void find_updates();
  void locate(const Supernode& node, Indices& positions) const;
  template <class Number>
  void apply(const Update& update, std::span<const Weighted<Number>> matrices, Number* target,
             Index offset, Product<Number>& product) const;
  template <class Number>
  void apply_column(const Update& update, Number* values, const Index* positions) const;

  Indices order_, places_;
  Vector signs_;
  Indices starts_{0}, rows_;  // By place, with the diagonal first.
  std::vector<Supernode> supernodes_;
  std::size_t pivot_supernodes_ = 0;
};

}  // namespace momentlp
