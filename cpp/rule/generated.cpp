// RuleMaster's generated blocks.
#include <algorithm>
#include <cmath>

#include "model/tolerances.hpp"
#include "rule/master.hpp"
#include "rule/pricer.hpp"

namespace momentlp {

bool RuleMaster::propose(Index place, SparseVector slopes) {
  Block& block = blocks_[place];
  const Index j = block.j;
  std::sort(slopes.begin(), slopes.end());
  const auto same_slope = [](const auto& a, const auto& b) {
    return a.first == b.first && std::abs(a.second - b.second) <= kRounding * std::abs(a.second);
  };
  for (const Index known : block.proposals) {
    if (std::ranges::equal(proposals_[known].slopes, slopes, same_slope)) return false;
  }
  double cost = 0;
  for (const auto& [q, slope] : slopes) {
    const double push = margin(q, j, sign_of(slope)) * std::abs(slope);
    cost += push * problem_.d[q];
    for (const auto& [row, value] : kept_D_[q]) {
      moved_.add(row, value * slope);
      pushed_.add(row, value * push);
    }
  }
  const Index column = lp_.add_column(cost, 0, kInfinity);
  problem_.b_z.for_each(j, [&](Index row, double) {
    if (is_kept(row)) moved_.add(row, 0);
  });
  moved_.drain([&](Index row, double moved) {
    lp_.add_entry(main_row_[row], column, proposal_entry(block, row, moved, pushed_[row]));
  });
  pushed_.drain([](Index, double) {});
  for (const auto& [q, slope] : slopes) add_width(q, j, column, slope);
  if (block.convexity_row < 0) block.convexity_row = lp_.add_row(-kInfinity, 1);
  lp_.add_entry(block.convexity_row, column, 1);
  block.proposals.push_back(to_index(proposals_.size()));
  proposals_.push_back({place, column, std::move(slopes)});
  return true;
}

void RuleMaster::enter_proposals(Index row) {
  D_rows().for_each(row, [&](Index q, double value) { dense_row_[q] = value; });
  for (const Proposal& proposal : proposals_) {
    const Block& block = blocks_[proposal.block];
    double moved = 0;
    double pushed = 0;
    for (const auto& [q, slope] : proposal.slopes) {
      moved += dense_row_[q] * slope;
      pushed += dense_row_[q] * margin(q, block.j, sign_of(slope)) * std::abs(slope);
    }
    lp_.add_entry(main_row_[row], proposal.column, proposal_entry(block, row, moved, pushed));
  }
  D_rows().for_each(row, [&](Index q, double) { dense_row_[q] = 0; });
}

// `moved` is the row times the proposal's slopes, and `pushed` the row times their margins.
double RuleMaster::proposal_entry(const Block& block, Index row, double moved,
                                  double pushed) const {
  const double given = problem_.b_z.at(row, block.j);
  double slack = slack_needed(row, block.j, moved - given);
  if (std::isinf(slack)) slack = 0;  // Proposals satisfy such rows, so this is rounding.
  if (block.has_default) slack -= slack_needed(row, block.j, -given);
  const double entry = pushed + problem_.sense[row] * slack;
  return std::abs(entry) > kRounding * (std::abs(pushed) + std::abs(given) + 1) ? entry : 0;
}

}  // namespace momentlp
