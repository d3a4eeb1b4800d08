#pragma once

#include <span>

#include "model/problem.hpp"

namespace momentlp::scenarios {

// A vector that is affine in z.
class Affine {
 public:
  Affine() = default;
  Affine(Vector constant, Csc slopes);

  std::size_t size() const { return constant_.size(); }
  bool varies() const { return !slopes_.values.empty(); }
  const Vector& constant() const { return constant_; }
  const Csc& slopes() const { return slopes_; }

  // Every entry is computed here, so its rounding does not depend on how the scenarios are divided
  // into blocks.
  double entry(Index at, Values z) const { return constant_[at] + by_entry_.dot(at, z); }
  // Whether an entry depends on z[begin:end] alone.
  bool depends_only_on(Index at, Index begin, Index end) const;
  void evaluate(Values z, double* out) const;

 private:
  Vector constant_;
  Csc slopes_, by_entry_;
  Indices varying_;
};

// Rows of z, one for each scenario.
struct Points {
  Values values;
  std::size_t count = 0;
  std::size_t width = 0;

  Values operator[](std::size_t at) const { return values.subspan(at * width, width); }
};

// The parts of a problem that change from one scenario to the next.
struct Stages {
  explicit Stages(Problem given);

  Problem problem;
  // A column for each row of A(z), with the entries that can be nonzero. `A` lists them in order.
  Csc pattern;
  Affine b, d, A;
  // The entries of D(z) that can be nonzero, by column. `D` lists them in order.
  Csc recourse_pattern;
  Affine D;
};

// An entry of D(z). Where its terms cancel, as they do in standard form for a yield of 0, it is 0.
double recourse_entry(const Stages& stages, Index at, Values z);

// The matrix of the extensive form. Its columns are x and then each scenario's y; its rows are
// those of X and then each scenario's.
Csc extensive_matrix(const Stages& stages, const Points& z);

// `count` copies of a matrix along a diagonal.
Csc block_diagonal(const Csc& matrix, std::size_t count);

}  // namespace momentlp::scenarios
