#include "conic/linear_form.hpp"

#include <cmath>
#include <iterator>

namespace momentlp {

void LinearForm::Limits::add(double lower, double upper) {
  const auto owner = static_cast<Index>(pin.size());
  // Two sides with no room between them would leave an interior-point solver no interior.
  pin.push_back(lower == upper ? pinned++ : -1);
  if (lower != upper && std::isfinite(lower)) sides.push_back({owner, 1});
  if (lower != upper && std::isfinite(upper)) sides.push_back({owner, -1});
  first.push_back(to_index(sides.size()));
}

LinearForm::LinearForm(const Problem& problem, const Family& family, Options options)
    : options_(options), printed_(!family.printed_origin.empty()), block_of_(problem.m(), -1) {
  const Index m = problem.m();
  require(std::ssize(family.lower) == m && std::ssize(family.upper) == m &&
              std::ssize(family.mean) == m && std::ssize(family.second_moment) == m &&
              (!printed_ || std::ssize(family.printed_origin) == m),
          "the moments need one entry for each z");
  require(family.M_rows == nullptr
              ? family.g.empty()
              : family.M_rows->rows == m && family.M_rows->columns() == std::ssize(family.g),
          "the polytope must match z");

  for (Index q = 0; q < problem.k(); ++q) y_.add(problem.y_lower[q], problem.y_upper[q]);
  for (Index row = 0; row < problem.l(); ++row) {
    if (problem.sense[row] == kEqual) continue;
    slack_rows_.push_back(row);
    y_.add(0, kInfinity);
  }
  for (Index i = 0; i < problem.n(); ++i) x_.add(problem.x_lower[i], problem.x_upper[i]);
  for (Index i = 0; i < problem.X.rows; ++i) X_.add(problem.X_lower[i], problem.X_upper[i]);

  Index cones = 0;
  Index flat = 0;
  Csc terms;
  terms.rows = problem.n();
  for (Index j = 0; j < m; ++j) {
    const bool moves = family.lower[j] != family.upper[j];
    problem.A_z.for_each(j, [&](Index, Index column, double value) {
      term_owner_.push_back(j);
      if (moves) terms.push(column, value);
      terms.close_column();
    });
    if (!moves) continue;
    block_of_[j] = to_index(blocks_.size());
    const bool cone = std::isfinite(family.second_moment[j]);
    blocks_.push_back({j, cone ? cones++ : flat++, cone});
  }
  x_terms_ = terms.transposed();
  size_.cones = cones;
  count_entries(problem, family);
}

bool LinearForm::has_cost(const Problem& problem, Index q) const {
  return q < problem.k() && (options_.every_cost || problem.d[q] != 0);
}

void LinearForm::count_entries(const Problem& problem, const Family& family) {
  using Count = std::int64_t;
  const Count m = std::ssize(blocks_);
  const Count sides = y_.count();
  const Count cuts = std::ssize(family.g);
  const Count cones = size_.cones;
  Count lowers = 0;
  Count uppers = 0;
  for (const Block& block : blocks_) {
    lowers += std::isfinite(family.lower[block.j]) ? 1 : 0;
    uppers += std::isfinite(family.upper[block.j]) ? 1 : 0;
  }
  const std::array<Count, kEnd> counts{problem.n(),
                                       std::ssize(y_.pin) * (m + 1),
                                       1,
                                       m,
                                       sides * lowers,
                                       sides * uppers,
                                       sides * cuts,
                                       cones,
                                       cones,
                                       uppers,
                                       lowers,
                                       cuts};
  for (int variable = 0; variable < kEnd; ++variable) {
    start_[variable + 1] = start_[variable] + counts[variable];
  }
  size_.columns = start_[kEnd];
  size_.signs = start_[kEnd] - start_[kS];
  size_.linear = 1 + sides * (printed_ ? m + 1 : 1) + X_.count() + x_.count() + size_.signs;
  size_.equalities = (Count{problem.l()} + y_.pinned) * (m + 1) + (printed_ ? 0 : sides * m) +
                     (m - cones) + X_.pinned + x_.pinned;

  Count costs = 0;
  for (Index q = 0; q < problem.k(); ++q) costs += has_cost(problem, q) ? 1 : 0;
  Count& G = size_.G_entries;
  Count& A = size_.A_entries;
  Count& links = printed_ ? G : A;
  G = size_.signs + x_.count() + costs + sides + counts[kS] + counts[kT] + counts[kW] + 1 +
      5 * cones + counts[kLambda] + counts[kNu] + counts[kRho];
  A = std::ssize(problem.A.values) + std::ssize(x_terms_.values) + x_.pinned +
      (std::ssize(problem.D.values) + std::ssize(slack_rows_) + y_.pinned) * (m + 1);
  links += sides * m + counts[kS] + counts[kT];
  for (const Index row : problem.X.indices) {
    G += X_.first[row + 1] - X_.first[row];
    A += X_.pin[row] >= 0 ? 1 : 0;
  }
  for (const Block& block : blocks_) {
    const Count ends = (std::isfinite(family.lower[block.j]) ? 1 : 0) +
                       (std::isfinite(family.upper[block.j]) ? 1 : 0);
    (block.cone ? G : A) += costs + 1 + ends;
    if (printed_ && family.printed_origin[block.j] != 0) G += sides;
  }
  for (Index cut = 0; cut < cuts; ++cut) {
    family.M_rows->for_each(cut, [&](Index j, double) {
      if (block_of_[j] < 0) return;
      links += sides;
      (blocks_[block_of_[j]].cone ? G : A) += 1;
    });
  }
}

}  // namespace momentlp
