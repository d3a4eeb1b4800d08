#pragma once

#include <utility>

#include "batch/tables.hpp"
#include "rule/check.hpp"

namespace momentlp::batch {

// Choosing units takes longer than solving an item, so they are kept until the numbers change by
// this factor. They are divided by it too, so that the check is never looser than in fresh units.
inline constexpr double kMostDrift = 8;

// Checked decisions that meet their bounds. Answer i's slopes lie in [starts[i], starts[i + 1]).
struct Answers {
  Indices positions;
  Vector cost, bound, cost_floor, x, intercepts;
  Indices starts{0};
  Indices rows, columns;
  Vector values;
};

struct Tolerances {
  double gap = 0;
  double feasibility = 0;
};

// One item at a time, in the user's units, and the check that its answer must pass.
class Item {
 public:
  explicit Item(Problem problem);
  Item(const Item&) = delete;
  Item& operator=(const Item&) = delete;

  // False if the item is not plain, or cannot be scaled.
  bool load(const Tables& tables, Index position);

  const Problem& problem() const { return problem_; }
  const RowScanner& scanner() const { return scanner_; }
  const Box& box() const { return box_; }
  // The radius of each z in standard form.
  const Vector& z_unit() const { return z_unit_; }
  // Near the item's own standard units, and on the strict side of them.
  const Units& units() const { return units_; }

  // Adds the decision to `answers` if it is feasible, and costs no more than `bound()`.
  template <class Bound>
  bool accept(Decision& decision, Bound&& bound, Tolerances tolerances, Answers& answers) {
    const Check check = check_decision(decision);
    return check.violation <= tolerances.feasibility &&
           record(decision, check.cost, bound(), tolerances.gap, answers);
  }

  // The rows that a decision violates by more than `share` of their size, the worst first. With a
  // positive `margin`, a row must keep that share of its size to spare.
  Indices violated_rows(const Decision& decision, double share, double margin);

 private:
  Check check_decision(Decision& decision);
  bool record(const Decision& decision, double cost, double bound, double tol,
              Answers& answers) const;
  bool refresh_units();

  Problem problem_;
  RowScanner scanner_;
  Index position_ = 0;
  Box box_;
  Vector z_unit_, intercept_;
  Units units_;
  std::vector<std::pair<Index, double>> widened_;  // The z whose radius was widened, and to what.
  Vector sizes_, sizes_of_units_;  // What the units depend on: now, and when they were found.
};

}  // namespace momentlp::batch
