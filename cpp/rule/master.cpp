// Builds the LP. Pricing and reading its solution are in pricing.cpp.
#include "rule/master.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace momentlp {
namespace {

constexpr double kViolated = 2e-9;

double entry_at(const Csc& matrix, Index row, Index column) {
  const auto begin = matrix.indices.begin() + matrix.starts[column];
  const auto end = matrix.indices.begin() + matrix.starts[column + 1];
  const auto found = std::lower_bound(begin, end, row);
  return found != end && *found == row ? matrix.values[found - matrix.indices.begin()] : 0;
}

}  // namespace

RuleMaster::RuleMaster(Problem problem, Box box, bool whole_blocks, bool all_rows, double penalty)
    : problem_(std::move(problem)),
      box_(std::move(box)),
      scanner_(problem_),
      whole_blocks_(whole_blocks),
      penalty_(penalty),
      main_row_(problem_.l(), -1),
      width_row_(problem_.k(), -1),
      slopes_(problem_.k()),
      block_(problem_.m(), -1) {
  const Problem& p = problem_;
  box_.validate(p.m());
  for (Index row = 0; row < p.X.rows; ++row) lp_.add_row(p.X_lower[row], p.X_upper[row]);
  for (Index column = 0; column < p.n(); ++column) {
    lp_.add_column(p.c[column], p.x_lower[column], p.x_upper[column]);
    p.X.for_each(column, [&](Index row, double value) { lp_.add_entry(row, column, value); });
  }
  for (Index q = 0; q < p.k(); ++q) lp_.add_column(p.d[q], p.y_lower[q], p.y_upper[q]);
  Indices rows;
  for (Index row = 0; row < p.l(); ++row) {
    if (all_rows || p.sense[row] == kEqual) rows.push_back(row);
  }
  keep_rows(rows);
}

Index RuleMaster::screen(Values primal, bool ray, Index most, int threads) {
  if (std::ssize(kept_) == problem_.l()) return 0;
  const Vector ones(std::max(problem_.l(), problem_.m()), 1);
  const auto rows = scanner_.scan(box_, decision(primal), ones, ones, ray, threads);
  std::vector<std::pair<double, Index>> violated;
  for (Index row = 0; row < problem_.l(); ++row) {
    if (main_row_[row] >= 0 || !(rows[row].relative() > kViolated)) continue;
    // Along a ray, the rows that come first are those that grow fastest beside their own size.
    const double size = ray ? rows[row].rhs_size + kViolated : rows[row].size;
    violated.emplace_back(-rows[row].excess / size, row);
  }
  const auto count = std::clamp<std::ptrdiff_t>(most, 0, std::ssize(violated));
  std::partial_sort(violated.begin(), violated.begin() + count, violated.end());
  Indices chosen(count);
  for (Index at = 0; at < count; ++at) chosen[at] = violated[at].second;
  keep_rows(chosen);
  return static_cast<Index>(count);
}

GrowingLp& RuleMaster::lp() {
  std::sort(stale_.begin(), stale_.end());
  stale_.erase(std::unique(stale_.begin(), stale_.end()), stale_.end());
  for (const Index row : stale_) {
    const int sense = problem_.sense[row];
    double rhs = problem_.b[row];
    scanner_.b_z_rows().for_each(row, [&](Index j, double value) {
      if (!has_cell(row, j)) rhs -= sense * step(j, -slack_sign(row, value)) * std::abs(value);
    });
    lp_.move_row(main_row_[row], sense == kAtMost ? -kInfinity : rhs,
                 sense == kAtLeast ? kInfinity : rhs);
  }
  stale_.clear();
  return lp_;
}

double RuleMaster::margin(Index q, Index j, int sign) const {
  const bool floored = std::isfinite(problem_.y_lower[q]);
  const bool capped = std::isfinite(problem_.y_upper[q]);
  if (floored && capped && std::isinf(step(j, sign))) return kInfinity;
  if (floored) return step(j, -sign);
  return capped ? -step(j, sign) : 0;
}

int RuleMaster::slack_sign(Index row, double rhs_slope) const {
  return problem_.sense[row] * rhs_slope > 0 ? 1 : -1;
}

bool RuleMaster::slack_absorbs(Index row, Index j, double rhs_slope) const {
  return problem_.sense[row] != kEqual && std::isfinite(step(j, -slack_sign(row, rhs_slope)));
}

bool RuleMaster::has_slope(Index q, Index j, int sign) const {
  return std::any_of(slopes_[q].begin(), slopes_[q].end(),
                     [&](const Slope& slope) { return slope.j == j && slope.sign == sign; });
}

void RuleMaster::keep_rows(const Indices& rows) {
  for (const Index row : rows) keep_row(row);
  for (; whole_blocks_ && filled_blocks_ < std::ssize(touched_); ++filled_blocks_) {
    const Index j = touched_[filled_blocks_];
    for (Index q = 0; q < problem_.k(); ++q) {
      for (const int sign : {1, -1}) {
        if (std::isfinite(margin(q, j, sign))) add_slope(q, j, sign);
      }
    }
  }
}

void RuleMaster::keep_row(Index row) {
  const Index main = main_row_[row] = lp_.add_row(0, 0);
  kept_.push_back(row);
  stale_.push_back(row);
  for (const int sign : {1, -1}) {
    if (sign != problem_.sense[row]) add_artificial(main, sign);
  }
  scanner_.A_rows().for_each(
      row, [&](Index column, double value) { lp_.add_entry(main, column, value); });
  scanner_.D_rows().for_each(row, [&](Index q, double value) {
    lp_.add_entry(main, problem_.n() + q, value);
    for (const Slope& slope : slopes_[q]) {
      lp_.add_entry(main, slope.column, slope.margin * value);
      lp_.add_entry(cell(row, slope.j, true), slope.column, slope.sign * value);
    }
  });
  scanner_.for_each_term(row, [&](Index j, Index column, double value) {
    lp_.add_entry(cell(row, j, true), column, value);
  });
  scanner_.b_z_rows().for_each(row, [&](Index j, double value) {
    touch(j);
    if (!slack_absorbs(row, j, value)) cell(row, j, true);
  });
}

void RuleMaster::touch(Index j) {
  if (block_[j] >= 0) return;
  block_[j] = static_cast<Index>(touched_.size());
  touched_.push_back(j);
  cells_.emplace_back();
}

void RuleMaster::add_slope(Index q, Index j, int sign) {
  const double push = margin(q, j, sign);
  const Index column = lp_.add_column(push * problem_.d[q], 0, kInfinity);
  slopes_[q].push_back({j, column, sign, push});
  const auto enter = [&](Index row, double value) {
    if (main_row_[row] < 0) return;
    lp_.add_entry(main_row_[row], column, push * value);
    lp_.add_entry(cell(row, j, false), column, sign * value);
  };
  if (problem_.D.count(q) <= 8 * std::ssize(kept_)) {
    problem_.D.for_each(q, enter);
  } else {
    for (const Index row : kept_) {
      if (const double value = entry_at(scanner_.D_rows(), q, row); value != 0) enter(row, value);
    }
  }
  if (std::isinf(problem_.y_lower[q]) || std::isinf(problem_.y_upper[q])) return;
  if (width_row_[q] < 0) {
    width_row_[q] = lp_.add_row(-kInfinity, problem_.y_upper[q]);
    lp_.add_entry(width_row_[q], problem_.n() + q, 1);
  }
  lp_.add_entry(width_row_[q], column, step(j, 1) + step(j, -1));
}

// A cell that a new slope brings in holds at the current solution, so it need not be elastic.
Index RuleMaster::cell(Index row, Index j, bool elastic) {
  const auto [place, is_new] = cell_at_.try_emplace(key(row, j), lp_.rows());
  if (!is_new) return place->second;
  const double rhs = entry_at(problem_.b_z, row, j);
  Cell added{row, lp_.add_row(rhs, rhs)};
  if (rhs != 0) stale_.push_back(row);
  const int sense = problem_.sense[row];
  for (const int sign : {1, -1}) {
    if (sense != kEqual && std::isfinite(step(j, -sign))) {
      const Index column = lp_.add_column(0, 0, kInfinity);
      lp_.add_entry(main_row_[row], column, sense * step(j, -sign));
      lp_.add_entry(added.lp_row, column, sense * sign);
      (sign > 0 ? added.rising : added.falling) = column;
    } else if (elastic) {
      add_artificial(added.lp_row, sense == kEqual ? sign : sense * sign);
    }
  }
  touch(j);
  cells_[block_[j]].push_back(added);
  return added.lp_row;
}

void RuleMaster::add_artificial(Index lp_row, int sign) {
  if (whole_blocks_) return;
  artificials_.push_back(lp_.add_column(penalty_, 0, kInfinity));
  lp_.add_entry(lp_row, artificials_.back(), sign);
}

}  // namespace momentlp
