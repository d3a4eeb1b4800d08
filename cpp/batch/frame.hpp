#pragma once

#include "batch/item.hpp"

namespace momentlp::batch {

// How the items of one shape are written as parameters of one LP.
//
// Each z is anchor + span * t. With two finite ends t lies in [0, 1], with one it is nonnegative,
// and with none it is free. So supports move only the LP's right-hand side, and means its costs.
class Frame {
 public:
  enum class Ends : std::uint8_t { kBoth, kLower, kUpper, kNone };

  // Takes its shape and its units from one item.
  explicit Frame(const Item& reference);

  // Where an item's numbers lie among its parameters, which are all in the frame's units.
  static constexpr Index kOne = 0;
  static Index c(Index column) { return 1 + column; }
  Index d(Index q) const { return d_ + q; }
  Index rhs(Index row) const { return rhs_ + row; }  // At the anchor.
  Index span(Index j) const { return span_ + j; }
  Index mean(Index j) const { return mean_ + j; }  // Of t.

  // False if the item has another shape.
  bool parametrise(const Item& item, Vector& parameters) const;

  Units units;
  Vector span_unit;
  std::vector<Ends> ends;
  Vector anchor_of_matrix, span_of_matrix;  // The reference's, which any z in A must keep.

 private:
  Index d_, rhs_, span_, mean_;
};

}  // namespace momentlp::batch
