// RuleMaster's whole blocks.
#include <cmath>

#include "rule/master.hpp"

namespace momentlp {

void RuleMaster::sum_whole_slopes(Index row, Values primal, bool ray) {
  scanner_.b_z_rows().for_each(row, [&](Index j, double value) {
    if (blocks_[block_of_[j]].whole) by_z_.add(j, ray ? 0 : -value);
  });
  for_each_mover(row, [&](Index j, Index column, double value) {
    by_z_.add(j, value * value_at(primal, column));
  });
}

void RuleMaster::enter_slopes(Index row, const Indices& doubtful) {
  D_rows().for_each(row, [&](Index q, double value) {
    for (const Slope& slope : slopes_[q]) {
      const double z = link(row, slope.j).value;
      lp_.add_entry(main_row_[row], slope.column, value * (slope.margin + slope.sign * z));
    }
  });
  const Index first_cell = lp_.rows();
  for (const Index j : doubtful) add_cell(row, j);
  fill_cells(row, first_cell);
}

Index RuleMaster::tighten_row(Index row, Values primal, bool ray) {
  const Index first_cell = lp_.rows();
  sum_whole_slopes(row, primal, ray);
  by_z_.drain([&](Index j, double slope) {
    const Link& met = link(row, j);
    if (met.cell < 0 && problem_.sense[row] * met.end * slope < 0) add_cell(row, j);
  });
  fill_cells(row, first_cell);
  return lp_.rows() - first_cell;
}

void RuleMaster::fill_block(Index j) {
  for (const Index q : parts_.reached_by(j)) {
    for (const int sign : {1, -1}) {
      const double push = margin(q, j, sign);
      if (std::isinf(push) || (is_free(q) && sign < 0)) continue;
      const Index column =
          lp_.add_column(push * problem_.d[q], is_free(q) ? -kInfinity : 0, kInfinity);
      slopes_[q].push_back({j, column, sign, push});
      add_width(q, j, column, 1);
      for (const auto& [row, value] : kept_D_[q]) {
        const Link& met = link(row, j, sign * value);
        // Such a link is new, so no earlier column belongs in its cell.
        if (met.cell < 0 && met.end == 0) add_cell(row, j);
        lp_.add_entry(main_row_[row], column, value * (push + sign * met.value));
        if (met.cell >= 0) lp_.add_entry(met.cell, column, sign * value);
      }
    }
  }
}

RuleMaster::Link& RuleMaster::link(Index row, Index j, double expected_slope) {
  const auto key = static_cast<std::uint64_t>(j) << 32U | static_cast<std::uint64_t>(row);
  const auto [place, is_new] = links_.try_emplace(key, Link{0, 0});
  const std::int8_t sense = problem_.sense[row];
  if (is_new && sense != kEqual && !all_rows_) {
    const int tightest = sign_of(sense * expected_slope);
    for (const int end : {-tightest, tightest}) {
      if (std::isfinite(step(j, end))) place->second = {end, end * step(j, end)};
    }
  }
  return place->second;
}

void RuleMaster::add_cell(Index row, Index j) {
  Link& met = link(row, j);
  const double rhs = problem_.b_z.at(row, j);
  const std::int8_t sense = problem_.sense[row];
  const int expected = sense * met.end;  // The sign of the slope if that end is the tightest.
  met.cell = lp_.add_row(expected < 0 ? -kInfinity : rhs, expected > 0 ? kInfinity : rhs);
  for (const int end : {1, -1}) {
    if (sense == kEqual || end == met.end || std::isinf(step(j, end))) continue;
    const Index column = lp_.add_column(0, 0, kInfinity);
    lp_.add_entry(main_row_[row], column, sense * (step(j, end) + std::abs(met.value)));
    lp_.add_entry(met.cell, column, -sense * end);
  }
}

void RuleMaster::fill_cells(Index row, Index first_cell) {
  if (lp_.rows() == first_cell) return;
  for_each_mover(row, [&](Index j, Index column, double value) {
    const Index cell = link(row, j).cell;
    if (cell >= first_cell) lp_.add_entry(cell, column, value);
  });
}

}  // namespace momentlp
