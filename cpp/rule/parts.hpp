#pragma once

#include "model/problem.hpp"

namespace momentlp {

// The parts of the second stage that no y links, such as the products of a newsvendor. A y needs
// no slope in a z that is absent from all the rows of its part.
class Parts {
 public:
  Parts(const Problem& problem, const Csc& D_rows);

  // The y that may need a slope in z[j], in order.
  Indices reached_by(Index j) const;
  // Whether they are few, both outright and as a share of all.
  bool reaches_few(Index j) const;

 private:
  Indices parts_of(Index j) const;

  const Problem& problem_;
  Indices part_of_row_;  // -1 for a row with no y.
  Indices members_;      // The y, part by part.
  Indices starts_{0};
};

}  // namespace momentlp
