// RuleMaster's rows, and what it reads from a solution.
#include "rule/master.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp {

RuleMaster::RuleMaster(Problem problem, Box box, bool generate, Index first_rows, double penalty)
    : problem_(std::move(problem)),
      box_(std::move(box)),
      has_hidden_(problem_.k()),
      scanner_(problem_),
      parts_(problem_, scanner_.D_rows()),
      generate_(generate),
      all_rows_(first_rows >= problem_.l()),
      penalty_(penalty),
      main_row_(problem_.l(), -1),
      width_row_(problem_.k(), -1),
      block_of_(problem_.m(), -1),
      kept_D_(problem_.k()),
      slopes_(problem_.k()),
      by_z_(problem_.m()),
      by_x_(problem_.n()),
      moved_(problem_.l()),
      pushed_(problem_.l()),
      dense_row_(problem_.k()) {
  const Problem& p = problem_;
  box_.validate(p.m());
  for (const Index q : p.hidden.indices) has_hidden_[q] = true;
  for (Index row = 0; row < p.X.rows; ++row) lp_.add_row(p.X_lower[row], p.X_upper[row]);
  for (Index column = 0; column < p.n(); ++column) {
    lp_.add_column(p.c[column], p.x_lower[column], p.x_upper[column]);
    p.X.for_each(column, [&](Index row, double value) { lp_.add_entry(row, column, value); });
  }
  for (Index q = 0; q < p.k(); ++q) lp_.add_column(p.d[q], p.y_lower[q], p.y_upper[q]);
  Indices rows;
  for (Index row = 0; row < p.l(); ++row) {
    if (row < first_rows || p.sense[row] == kEqual) rows.push_back(row);
  }
  if (all_rows_) {
    // All the blocks are known now. If none is generated, no artificial column is needed.
    for (Index j = 0; j < p.m(); ++j) {
      if (p.b_z.count(j) > 0 || p.A_z.starts[j] < p.A_z.starts[j + 1]) block_for(j);
    }
    generate_ = has_generated_blocks();
  }
  keep_rows(rows, {}, false);
}

Index RuleMaster::screen(Values primal, bool ray, Index most, int threads) {
  if (all_rows_) return 0;
  const Vector ones(std::max(problem_.l(), problem_.m()), 1);
  const auto rows = scanner_.scan(box_, decision(primal), ones, ones, ray, threads);
  std::vector<std::pair<double, Index>> violated;
  Index cells = 0;
  for (Index row = 0; row < problem_.l(); ++row) {
    if (!(rows[row].relative() > kSignificant)) continue;
    if (is_kept(row)) {
      cells += tighten_row(row, primal, ray);
      continue;
    }
    // Along a ray, the rows that come first are those that grow fastest beside their own size.
    const double size = ray ? rows[row].rhs_size + kSignificant : rows[row].size;
    violated.emplace_back(-rows[row].excess / size, row);
  }
  const auto count = std::clamp<std::ptrdiff_t>(most, 0, std::ssize(violated));
  std::partial_sort(violated.begin(), violated.begin() + count, violated.end());
  Indices chosen(count);
  for (Index at = 0; at < count; ++at) chosen[at] = violated[at].second;
  keep_rows(chosen, primal, ray);
  return cells + static_cast<Index>(count);
}

bool RuleMaster::has_generated_blocks() const {
  return !std::ranges::all_of(blocks_, &Block::whole);
}

double RuleMaster::margin(Index q, Index j, int sign) const {
  if (problem_.hides(q, j)) return kInfinity;
  const bool floored = std::isfinite(problem_.y_lower[q]);
  const bool capped = std::isfinite(problem_.y_upper[q]);
  if (floored && capped && std::isinf(step(j, sign))) return kInfinity;
  if (floored) return step(j, -sign);
  return capped ? -step(j, sign) : 0;
}

double RuleMaster::slack_needed(Index row, Index j, double slope) const {
  if (slope == 0) return 0;
  const std::int8_t sense = problem_.sense[row];
  return sense == kEqual ? kInfinity : std::abs(slope) * step(j, sign_of(sense * slope));
}

void RuleMaster::keep_rows(const Indices& rows, Values primal, bool ray) {
  for (const Index row : rows) keep_row(row, primal, ray);
  for (const Block& block :
       std::span(blocks_).subspan(std::exchange(filled_blocks_, blocks_.size()))) {
    if (block.whole) fill_block(block.j);
  }
}

void RuleMaster::keep_row(Index row, Values primal, bool ray) {
  const std::int8_t sense = problem_.sense[row];
  double rhs = problem_.b[row];
  scanner_.for_each_term(row, [&](Index j, Index, double) { block_for(j); });
  scanner_.b_z_rows().for_each(row, [&](Index j, double value) {
    if (block_for(j).has_default) rhs -= sense * slack_needed(row, j, -value);
  });
  Indices doubtful;
  sum_whole_slopes(row, primal, ray);
  by_z_.drain([&](Index j, double slope) {
    const double given = problem_.b_z.at(row, j);
    const Link& made = link(row, j, slope != 0 ? slope : -given);
    rhs += made.value * given;
    if (made.end == 0 || sense * made.end * slope < 0) doubtful.push_back(j);
  });
  const Index main = main_row_[row] =
      lp_.add_row(sense == kAtMost ? -kInfinity : rhs, sense == kAtLeast ? kInfinity : rhs);
  kept_.push_back(row);
  for (const int sign : {1, -1}) {
    if (sign != sense) add_artificial(main, sign);
  }
  scanner_.A_rows().for_each(row, [&](Index column, double value) { by_x_.add(column, value); });
  scanner_.for_each_term(row, [&](Index j, Index column, double value) {
    if (blocks_[block_of_[j]].whole) by_x_.add(column, value * link(row, j).value);
  });
  by_x_.drain([&](Index column, double value) { lp_.add_entry(main, column, value); });
  D_rows().for_each(row, [&](Index q, double value) {
    lp_.add_entry(main, problem_.n() + q, value);
    kept_D_[q].emplace_back(row, value);
  });
  enter_slopes(row, doubtful);
  enter_proposals(row);
}

bool RuleMaster::slacks_can_follow(Index j) const {
  bool can = problem_.A_z.starts[j] == problem_.A_z.starts[j + 1];
  problem_.b_z.for_each(j, [&](Index row, double value) {
    can = can && std::isfinite(slack_needed(row, j, -value));
  });
  return can;
}

RuleMaster::Block& RuleMaster::block_for(Index j) {
  if (block_of_[j] >= 0) return blocks_[block_of_[j]];
  // On an unbounded support, a row that is not kept yet could rule out a proposal. Where some
  // slopes are sure to be needed, a few of them cost less than pricing does.
  const bool has_default = slacks_can_follow(j);
  Block block{j, !generate_ || (!all_rows_ && std::isinf(step(j, 1) + step(j, -1))) ||
                     (!has_default && parts_.reaches_few(j))};
  block.whole = block.whole || !add_sources(block);
  block.has_default = has_default && !block.whole;
  if (!block.whole && !has_default) link_sources(block);
  block_of_[j] = static_cast<Index>(blocks_.size());
  return blocks_.emplace_back(std::move(block));
}

void RuleMaster::add_width(Index q, Index j, Index column, double slope) {
  if (std::isinf(problem_.y_lower[q]) || std::isinf(problem_.y_upper[q])) return;
  if (width_row_[q] < 0) {
    width_row_[q] = lp_.add_row(-kInfinity, problem_.y_upper[q]);
    lp_.add_entry(width_row_[q], problem_.n() + q, 1);
  }
  lp_.add_entry(width_row_[q], column, std::abs(slope) * (step(j, 1) + step(j, -1)));
}

void RuleMaster::add_artificial(Index lp_row, int sign) {
  if (!generate_) return;
  artificials_.push_back(lp_.add_column(penalty_, 0, kInfinity));
  lp_.add_entry(lp_row, artificials_.back(), sign);
}

Prices RuleMaster::prices(Values duals, bool phase_one) const {
  Prices result{phase_one ? Vector(problem_.k()) : problem_.d, Vector(problem_.k()),
                Vector(problem_.l()), Vector(problem_.l())};
  Vector terms(problem_.k());
  for (const Index row : kept_) {
    const double dual = result.row[row] = value_at(duals, main_row_[row]);
    if (dual == 0) continue;
    D_rows().for_each(row, [&](Index q, double value) {
      result.lower[q] -= dual * value;
      terms[q] += std::abs(dual * value);
    });
    result.slack[row] = std::max(-problem_.sense[row] * dual, 0.0);
  }
  for (Index q = 0; q < problem_.k(); ++q) {
    if (std::isfinite(problem_.y_upper[q])) {
      result.upper[q] = -std::min({result.lower[q], value_at(duals, width_row_[q]), 0.0});
    }
    const double rest = result.lower[q] + result.upper[q];
    result.lower[q] = std::isfinite(problem_.y_lower[q]) ? std::max(rest, 0.0) : 0;
    // A y that rounding alone gives a price could not be substituted out of the subproblems.
    if (result.lower[q] + result.upper[q] <= kRounding * terms[q]) {
      result.lower[q] = result.upper[q] = 0;
    }
  }
  return result;
}

Decision RuleMaster::decision(Values primal) const {
  const Index n = problem_.n();
  require(std::ssize(primal) >= n + problem_.k(), "too few values for the LP");
  Decision result{{primal.begin(), primal.begin() + n},
                  {primal.begin() + n, primal.begin() + n + problem_.k()},
                  {}};
  std::vector<SparseVector> parts(problem_.k());
  const auto add = [&](Index q, Index j, double slope) {
    result.y[q] += margin(q, j, sign_of(slope)) * std::abs(slope);
    parts[q].emplace_back(j, slope);
  };
  for (const Proposal& proposal : proposals_) {
    const double weight = value_at(primal, proposal.column);
    if (!(weight > 0)) continue;
    for (const auto& [q, slope] : proposal.slopes)
      add(q, blocks_[proposal.block].j, weight * slope);
  }
  Csc by_y;
  by_y.rows = problem_.m();
  for (Index q = 0; q < problem_.k(); ++q) {
    for (const Slope& slope : slopes_[q]) {
      const double amount = value_at(primal, slope.column);
      if (amount > 0 || (amount < 0 && is_free(q))) add(q, slope.j, slope.sign * amount);
    }
    std::sort(parts[q].begin(), parts[q].end());
    for (auto part = parts[q].begin(); part != parts[q].end();) {
      const Index j = part->first;
      double sum = 0;
      for (; part != parts[q].end() && part->first == j; ++part) sum += part->second;
      if (sum != 0) by_y.push(j, sum);
    }
    by_y.close_column();
  }
  result.slopes = by_y.transposed();
  return result;
}

std::pair<Vector, Vector> RuleMaster::support_prices(Values primal, Values duals) const {
  Vector lower(problem_.m());
  Vector upper(problem_.m());
  // A quantity that rises with z[j] is lowest at z[j]'s lower bound, and highest at its upper one.
  const auto add = [&](Index j, double slope, double floor_price, double cap_price) {
    lower[j] -= std::abs(slope) * (slope > 0 ? floor_price : cap_price);
    upper[j] += std::abs(slope) * (slope > 0 ? cap_price : floor_price);
  };
  const Prices price = prices(duals, false);
  const Decision best = decision(primal);
  Accumulator gain(problem_.l());
  for (const Block& block : blocks_) {
    const Index j = block.j;
    best.slopes.for_each(j, [&](Index q, double slope) {
      add(j, slope, price.lower[q], price.upper[q]);
      for (const auto& [row, value] : kept_D_[q]) gain.add(row, value * slope);
    });
    problem_.b_z.for_each(j, [&](Index row, double value) { gain.add(row, -value); });
    problem_.A_z.for_each(
        j, [&](Index row, Index column, double value) { gain.add(row, value * best.x[column]); });
    gain.drain(
        [&](Index row, double slope) { add(j, problem_.sense[row] * slope, 0, price.slack[row]); });
  }
  return {lower, upper};
}

}  // namespace momentlp
