#include "model/problem.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace momentlp {
namespace {

void validate_terms(const Terms& terms, Index m, Index l, Index n) {
  require(std::ssize(terms.starts) == m + 1 && terms.starts.front() == 0 &&
              std::is_sorted(terms.starts.begin(), terms.starts.end()) &&
              terms.starts.back() == std::ssize(terms.values) &&
              terms.rows.size() == terms.values.size() &&
              terms.columns.size() == terms.values.size(),
          "the starts of A_z or D_z do not match its entries");
  bool ordered = true;
  for (Index j = 0; j < m; ++j) {
    std::pair<Index, Index> previous{-1, -1};
    terms.for_each(j, [&](Index row, Index column, double) {
      ordered = ordered && row >= 0 && row < l && column >= 0 && column < n &&
                previous < std::pair{row, column};
      previous = {row, column};
    });
  }
  require(ordered, "the entries of A_z or D_z are unsorted, repeated or out of range");
}

}  // namespace

void Problem::validate() const {
  for (const Csc* matrix : {&A, &D, &b_z, &d_z, &X, &hidden}) matrix->validate();
  const auto sized = [](Index size, const auto&... vectors) {
    return ((std::ssize(vectors) == size) && ...);
  };
  require(sized(n(), c, x_lower, x_upper, integer) && X.columns() == n(),
          "the first-stage arrays differ in size");
  require(sized(k(), d, y_lower, y_upper) && d_z.rows == k() && d_z.columns() == m(),
          "the second-stage arrays differ in size");
  require(
      sized(l(), b, sense) && A.rows == l() && b_z.rows == l() && sized(X.rows, X_lower, X_upper),
      "the row arrays differ in size");
  require(std::all_of(sense.begin(), sense.end(),
                      [](std::int8_t sign) { return sign >= kAtLeast && sign <= kAtMost; }),
          "a row's sense is not -1, 0 or 1");
  validate_terms(A_z, m(), l(), n());
  if (!D_z.values.empty()) validate_terms(D_z, m(), l(), k());
  require(y_integer.empty() || sized(k(), y_integer), "y_integer needs an entry for each y");
  require(hidden.values.empty() || (hidden.rows == k() && hidden.columns() == m()),
          "the hidden slopes do not match the problem");
}

}  // namespace momentlp
