#pragma once

#include <array>

#include "model/problem.hpp"

namespace momentlp {

// In standard units, a second moment above this is treated as infinite: it hardly constrains the
// distribution, and it harms the solver's accuracy.
inline constexpr double kVastSecondMoment = 1e6;
// Costs are scaled to about this size. With costs near 1, ECOS often stalls on large forms, and
// takes up to five times the iterations.
inline constexpr double kCostSize = 128;

// The ambiguity set, which the paper calls F. A z with lower == upper gets no variables: its value
// must already be in A and b, as `standardise` leaves it. An infinite bound or second moment gets
// no multiplier.
struct Family {
  Values lower, upper, mean, second_moment;
  // Empty for the safe form. The printed form, s - t <= y, depends on the origin of z, so this then
  // holds the user's z = 0 in standard units.
  Values printed_origin{};
  // The polytope M z <= g, if any. Column i of `M_rows` is row i of M.
  const Csc* M_rows = nullptr;
  Values g{};
};

struct CscBuffer {
  Index* starts;
  Index* indices;
  double* values;
};

// Output arrays for min c'v   s.t.   A v = b,   h - G v in the cones.
struct FormBuffers {
  double *c, *h, *b;
  CscBuffer G, A;
};

// The paper's (2.22), written column by column.
//
// Each inequality row gives y a slack, and each finite bound of a y is a "side" with its own s and
// t. The pattern depends on the patterns of the matrices and the senses, on which bounds and second
// moments are finite or equal, and on which d are zero; never on another value. The multipliers of
// an end beyond 100 are stored times that end's size.
class LinearForm {
 public:
  // The variables, in order. Those from s on are nonnegative. w and rho are the polytope's
  // multipliers, for the sides and for (2.15).
  enum Variable : std::uint8_t { kX, kY, kV0, kv, kS, kT, kW, kV, kU, kLambda, kNu, kRho, kEnd };

  struct Options {
    bool every_cost = false;  // Store the zeros of d too, so that d may change.
  };
  // G's rows are `linear` nonnegative ones, of which the last `signs` are the variables' own, then
  // `cones` cones of three.
  struct Size {
    std::int64_t columns, linear, signs, cones, equalities, G_entries, A_entries;
  };

  // Only counts the rows, columns and entries, so a form that is too large can be refused.
  LinearForm(const Problem& problem, const Family& family, Options options);

  const Size& size() const { return size_; }
  std::int64_t start(Variable variable) const { return start_[variable]; }

  // Fills buffers of `size()`, for the constructor's problem and family or for any others with the
  // same pattern. Throws std::length_error if 32 bits cannot index the form.
  void write(const Problem& problem, const Family& family, const FormBuffers& out) const;

 private:
  class Writer;

  // sign * (value - bound) >= 0 for a y, a slack, an x or a row of X.
  struct Side {
    Index owner;
    int sign;
  };
  // The sides of a vector's entries, and the entries whose two bounds are equal.
  struct Limits {
    std::vector<Side> sides;
    Indices first{0};  // Each entry's first side.
    Indices pin;       // Each entry's index among those with equal bounds, or -1.
    Index pinned = 0;

    void add(double lower, double upper);
    Index count() const { return static_cast<Index>(sides.size()); }
  };
  // A z that is not fixed. It has a cone if its second moment is finite, and `place` is its index
  // among the z with a cone, or among those without.
  struct Block {
    Index j, place;
    bool cone;
  };

  bool has_cost(const Problem& problem, Index q) const;
  void count_entries(const Problem& problem, const Family& family);

  Options options_;
  bool printed_;
  Limits y_, x_, X_;
  Indices slack_rows_;
  std::vector<Block> blocks_;
  Indices block_of_;
  Csc x_terms_;  // Column i holds the places in A_z of x[i]'s entries, which are in order of j.
  Indices term_owner_;
  std::array<std::int64_t, kEnd + 1> start_{};
  Size size_{};
};

}  // namespace momentlp
