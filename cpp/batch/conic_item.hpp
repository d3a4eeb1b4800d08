#pragma once

#include <utility>

#include "batch/item.hpp"
#include "conic/condensed.hpp"
#include "conic/linear_form.hpp"

namespace momentlp::batch {

// (2.22) for one item after another, and the check of a conic solver's answer to it.
class ConicItem {
 public:
  ConicItem(Problem problem, Tolerances tolerances);

  // False if the item is not plain, or its form has more than `most_entries` or none.
  bool write(const Tables& tables, Index position, std::int64_t most_entries);
  const ConeProgram& program() const { return program_; }

  // Records the answer if it passes the check, and the duals prove it optimal.
  bool accept(Values primal, Values equality_duals, Values cone_duals);
  Answers take_answers() { return std::exchange(answers_, {}); }

 private:
  void fill(const LinearForm& form, const Problem& standard, const Family& family);
  Decision decision_of(Values primal) const;

  Item item_;
  Tolerances tolerances_;
  Condenser condenser_{ConeProgram{}};
  ConeProgram program_;  // Condensed.
  bool written_ = false;
  Units units_;
  Indices moving_;  // The z that have slopes.
  std::int64_t rule_start_ = 0;
  std::int64_t block_size_ = 0;
  Answers answers_;
};

}  // namespace momentlp::batch
