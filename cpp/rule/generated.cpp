// RuleMaster's generated blocks.
#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>

#include "model/tolerances.hpp"
#include "rule/master.hpp"

namespace momentlp {
namespace {

// A block needs at least one proposal for each source, so with many it is better whole.
constexpr std::size_t kMostSources = 4;

bool same(double a, double b) { return std::abs(a - b) <= kRounding * std::abs(a); }

}  // namespace

// The sources are the columns of [-A_j, b^j], or the unit vectors of its rows if those are fewer.
bool RuleMaster::add_sources(Block& block) {
  std::map<Index, SparseVector> by_row;
  std::map<Index, SparseVector> by_column;
  const auto add = [&](Index row, Index column, double value) {
    by_row[row].emplace_back(column, value);
    by_column[column].emplace_back(row, value);
  };
  problem_.A_z.for_each(block.j,
                        [&](Index row, Index column, double value) { add(row, column, -value); });
  block.depends_on_x = !by_row.empty();
  problem_.b_z.for_each(block.j, [&](Index row, double value) { add(row, problem_.n(), value); });
  const bool rows = by_row.size() < by_column.size();
  const auto& groups = rows ? by_row : by_column;
  if (groups.size() > kMostSources) return false;
  block.first_source = sources_.columns();
  block.sources = to_index(groups.size());
  for (const auto& [index, entries] : groups) {
    for (const auto& [at, value] : entries) (rows ? amounts_ : sources_).push(at, value);
    (rows ? sources_ : amounts_).push(index, 1);
    sources_.close_column();
    amounts_.close_column();
  }
  if (block.sources == 1) block.sign = sign_of_amount(block.first_source);
  return true;
}

int RuleMaster::sign_of_amount(Index source) const {
  double least = 0;
  double most = 0;
  amounts_.for_each(source, [&](Index column, double value) {
    if (value == 0) return;
    const bool constant = column == problem_.n();
    least += value * (constant ? 1 : (value > 0 ? problem_.x_lower : problem_.x_upper)[column]);
    most += value * (constant ? 1 : (value > 0 ? problem_.x_upper : problem_.x_lower)[column]);
  });
  if (least >= 0) return 1;
  return most <= 0 ? -1 : 0;
}

void RuleMaster::link_sources(Block& block) {
  block.first_link = lp_.rows();
  for (Index source = block.first_source; source < sources_.columns(); ++source) {
    const double constant = amounts_.at(problem_.n(), source);
    const Index row = lp_.add_row(constant, constant);
    amounts_.for_each(source, [&](Index column, double value) {
      if (column < problem_.n()) lp_.add_entry(row, column, -value);
    });
    add_artificial(row, 1);
    if (block.depends_on_x) add_artificial(row, -1);
  }
}

bool RuleMaster::propose(Index place, SparseVector slopes, Vector mix) {
  Block& block = blocks_[place];
  const Index j = block.j;
  std::sort(slopes.begin(), slopes.end());
  const auto same_slope = [](const auto& a, const auto& b) {
    return a.first == b.first && same(a.second, b.second);
  };
  for (const Index known : block.proposals) {
    if (std::ranges::equal(proposals_[known].slopes, slopes, same_slope) &&
        std::ranges::equal(proposals_[known].mix, mix, same)) {
      return false;
    }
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
  block.proposals.push_back(to_index(proposals_.size()));
  proposals_.push_back({place, column, std::move(slopes), std::move(mix)});
  const Proposal& proposal = proposals_.back();
  for_each_given(block, proposal.mix, [&](Index row, double) { moved_.add(row, 0); });
  moved_.drain([&](Index row, double moved) {
    lp_.add_entry(main_row_[row], column, proposal_entry(proposal, row, moved, pushed_[row]));
  });
  pushed_.drain([](Index, double) {});
  for (const auto& [q, slope] : proposal.slopes) add_width(q, j, column, slope);
  if (block.first_link < 0) block.first_link = lp_.add_row(-kInfinity, 1);
  for (Index source = 0; source < block.sources; ++source) {
    lp_.add_entry(block.first_link + source, column, proposal.mix[source]);
  }
  return true;
}

Indices RuleMaster::proposal_columns() const {
  Indices columns(proposals_.size());
  std::ranges::transform(proposals_, columns.begin(), &Proposal::column);
  return columns;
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
    lp_.add_entry(main_row_[row], proposal.column, proposal_entry(proposal, row, moved, pushed));
  }
  D_rows().for_each(row, [&](Index q, double) { dense_row_[q] = 0; });
}

// `moved` is the row times the proposal's slopes, and `pushed` the row times their margins.
double RuleMaster::proposal_entry(const Proposal& proposal, Index row, double moved,
                                  double pushed) const {
  const Block& block = blocks_[proposal.block];
  double given = 0;
  for (Index source = 0; source < block.sources; ++source) {
    given += proposal.mix[source] * sources_.at(row, block.first_source + source);
  }
  double slack = slack_needed(row, block.j, moved - given);
  if (std::isinf(slack)) slack = 0;  // Proposals satisfy such rows, so this is rounding.
  if (block.has_default) slack -= slack_needed(row, block.j, -given);
  const double entry = pushed + problem_.sense[row] * slack;
  return std::abs(entry) > kRounding * (std::abs(pushed) + std::abs(given) + 1) ? entry : 0;
}

}  // namespace momentlp
