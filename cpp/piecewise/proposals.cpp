#include "piecewise/proposals.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numbers>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

constexpr Index kNoRow = -1;
constexpr Index kSubstituted = -2;

}  // namespace

void Blocks::validate(const Problem& problem) const {
  const auto within = [](const Indices& values, Index least, Index end) {
    return std::ranges::all_of(values, [&](Index at) { return least <= at && at < end; });
  };
  require(rhs.rows == problem.l() && rhs.columns() == std::ssize(owner) &&
              scale.size() == owner.size() && within(owner, 0, problem.m()) &&
              within(scale, -1, problem.n()) && std::ranges::is_sorted(owner),
          "the blocks must match the problem");
}

std::pair<Index, Index> Blocks::of(Index j) const {
  const auto own = std::ranges::equal_range(owner, j);
  return {to_index(own.begin() - owner.begin()), to_index(own.end() - owner.begin())};
}

// The first columns are x, y at the center, and each z's cost. The first rows are the problem's,
// X's, and one for each segment.
ProposalMaster::ProposalMaster(Problem problem, Grid grid, Blocks blocks)
    : p_(std::move(problem)),
      grid_(std::move(grid)),
      blocks_(std::move(blocks)),
      sums_(p_.l()),
      margin_rows_(p_.k(), kNoRow),
      segments_(blocks_.owner.size()),
      cuts_(p_.m()) {
  grid_.validate(p_.m());
  blocks_.validate(p_);
  proposals_.rows = p_.k();
  for (const double b : p_.b) lp_.add_row(b, b);
  for (Index row = 0; row < p_.X.rows; ++row) lp_.add_row(p_.X_lower[row], p_.X_upper[row]);
  for (Index i = 0; i < p_.n(); ++i) {
    lp_.add_column(p_.c[i], p_.x_lower[i], p_.x_upper[i]);
    p_.A.for_each(i, [&](Index row, double value) { lp_.add_entry(row, i, value); });
    p_.X.for_each(i, [&](Index row, double value) { lp_.add_entry(p_.l() + row, i, value); });
  }
  for (Index q = 0; q < p_.k(); ++q) {
    const Index column = lp_.add_column(p_.d[q], p_.y_lower[q], p_.y_upper[q]);
    p_.D.for_each(q, [&](Index row, double value) { lp_.add_entry(row, column, value); });
  }
  for (Index block = 0; block < std::ssize(segments_); ++block) add_segments(block);
  for (Index j = 0; j < p_.m(); ++j) {
    lp_.add_column(1, -kInfinity, kInfinity);
    const Values nodes = grid_.of(j);
    const Vector level(nodes.size());
    add_cut(j, worst_weights(nodes, Values(level).subspan(1), grid_.mean[j], 0, {}),
            std::vector<Vector>(blocks_.of(j).second - blocks_.of(j).first, level));
  }
}

void ProposalMaster::add_segments(Index block) {
  const Values nodes = grid_.of(blocks_.owner[block]);
  const auto center = to_index(std::ranges::find(nodes, 0.0) - nodes.begin());
  require(center < std::ssize(nodes), "each z needs a node at zero");
  const Index scale = blocks_.scale[block];
  const auto add = [&](Index first, Index last, int sign) {
    const bool is_ray = std::isinf(nodes[last]);
    const Index row = scale < 0 ? lp_.add_row(1, 1) : lp_.add_row(0, 0);
    if (scale >= 0) lp_.add_entry(row, scale, -1);
    const double length = is_ray ? 1 : std::abs(nodes[last]);
    segments_[block].push_back({first, last, sign, length, is_ray, row, 0, {}});
  };
  for (const int sign : {-1, 1}) {
    Index last = sign < 0 ? 0 : to_index(nodes.size()) - 1;
    if (std::isinf(nodes[last])) {
      add(last, last, sign);
      last -= sign;
    }
    if (last != center) add(center + sign, last, sign);
  }
}

// For any rate r, the cost of going a distance is at least r times that distance, less what the
// cheaper proposals save on r over their whole shares. At the rate in use there, the two are equal.
double ProposalMaster::in_cut(const Cut& cut, Index block, const Segment& segment,
                              double rate) const {
  if (segment.is_ray) return cut.weights[segment.last] * rate;
  const Index j = blocks_.owner[block];
  const Vector& rates = cut.rates[block - blocks_.of(j).first];
  double sum = 0;
  for (Index node = segment.first; node != segment.last + segment.sign; node += segment.sign) {
    sum += cut.weights[node] * (rates[node] * std::abs(grid_.of(j)[node]) -
                                segment.length * std::max(rates[node] - rate, 0.0));
  }
  return sum;
}

// Calls visit(q, fall) for each y that a proposal lowers over a whole segment.
template <class Visit>
void ProposalMaster::for_each_fall(const Segment& segment, Index proposal, Visit&& visit) const {
  proposals_.for_each(proposal, [&](Index q, double slope) {
    const double fall = -segment.sign * slope * segment.length;
    if (fall > 0 && std::isfinite(p_.y_lower[q])) visit(q, fall);
  });
}

// Calls visit(block, segment, column) for each column of z[j].
template <class Visit>
void ProposalMaster::for_each_column(Index j, Visit&& visit) const {
  for (auto [block, end] = blocks_.of(j); block < end; ++block) {
    for (const Segment& segment : segments_[block]) {
      for (const Column& column : segment.columns) visit(block, segment, column);
    }
  }
}

void ProposalMaster::expect_binding(Values prices) {
  require(std::ssize(prices) == p_.k() && proposals_.columns() == 0,
          "there must be a price for each y, and no proposal");
  for (Index q = 0; q < p_.k(); ++q) margin_rows_[q] = prices[q] > 0 ? kSubstituted : kNoRow;
}

void ProposalMaster::propose(Index block, SparseVector slopes, Values duals, double cost_weight) {
  require(0 <= block && block < std::ssize(segments_), "a proposal must be for a block");
  std::ranges::sort(slopes);
  std::erase_if(slopes, [](const auto& entry) { return std::abs(entry.second) <= kBasisRounding; });
  // Weights that no model would have tell apart the proposals that differ.
  double signature = 0;
  for (const auto& [q, slope] : slopes) signature += slope * std::sqrt(q + std::numbers::pi);
  const Index proposal = proposals_.columns();
  for (const auto& [q, slope] : slopes) {
    require(0 <= q && q < p_.k(), "a proposal must match the problem");
    proposals_.push(q, slope);
  }
  proposals_.close_column();
  bool used = false;
  for (Segment& segment : segments_[block]) {
    const auto is_same = [&](const Column& column) {
      return std::abs(column.signature - signature) <= kRounding * std::abs(signature);
    };
    if (std::ranges::any_of(segment.columns, is_same)) continue;
    const double rate = segment.sign * proposals_.dot(proposal, p_.d);
    SparseVector entries{{segment.row, 1}};
    double cost = 0;
    bool falls = false;
    for_each_fall(segment, proposal, [&](Index q, double fall) {
      falls = true;
      if (margin_rows_[q] >= 0) entries.emplace_back(margin_rows_[q], -fall);
      if (margin_rows_[q] != kSubstituted) return;
      cost += fall * p_.d[q];
      p_.D.for_each(q, [&](Index row, double value) { sums_.add(row, fall * value); });
    });
    sums_.drain([&](Index row, double value) { entries.emplace_back(row, value); });
    for (const Cut& cut : cuts_[blocks_.owner[block]]) {
      entries.emplace_back(cut.row, -in_cut(cut, block, segment, rate));
    }
    double gain = -cost_weight * cost;
    for (const auto& [row, value] : entries) {
      if (row < std::ssize(duals)) gain += duals[row] * value;
    }
    if ((falls && segment.is_ray) || (!duals.empty() && gain <= kDualFeasibility)) continue;
    segment.shortfall = duals.empty() ? 0 : std::max(segment.shortfall, gain);
    const Index column = lp_.add_column(cost, 0, kInfinity);
    for (const auto& [row, value] : entries) lp_.add_entry(row, column, value);
    const auto place = std::ranges::upper_bound(segment.columns, rate, {}, &Column::rate);
    segment.columns.insert(place, {column, proposal, rate, signature});
    used = true;
  }
  if (used) return;
  proposals_.starts.pop_back();
  proposals_.indices.resize(proposals_.starts.back());
  proposals_.values.resize(proposals_.starts.back());
}

double ProposalMaster::take_shortfall(Values primal) {
  require(std::ssize(primal) >= p_.n(), "the solution must match the program");
  double total = 0;
  for (Index block = 0; block < std::ssize(segments_); ++block) {
    const double scale = blocks_.scale[block] < 0 ? 1 : std::max(primal[blocks_.scale[block]], 1.0);
    for (Segment& segment : segments_[block]) total += scale * std::exchange(segment.shortfall, 0);
  }
  return total;
}

// Calls visit(segment, node, column, weight) for each proposal in the piece that ends at each node.
// The piece's slopes are the sum of the proposals, times their weights.
template <class Visit>
void ProposalMaster::for_each_use(Index block, Values primal, Visit&& visit) const {
  require(std::ssize(primal) == lp_.columns(), "the solution must match the program");
  const Values nodes = grid_.of(blocks_.owner[block]);
  for (const Segment& segment : segments_[block]) {
    double total = 0;
    for (const Column& column : segment.columns) total += std::max(primal[column.index], 0.0);
    const double scale = blocks_.scale[block] < 0 ? 1 : primal[blocks_.scale[block]];
    for (Index node = segment.first; node != segment.last + segment.sign; node += segment.sign) {
      const double from =
          segment.is_ray ? 0 : std::abs(nodes[node - segment.sign]) / segment.length;
      const double to = segment.is_ray ? 1 : std::abs(nodes[node]) / segment.length;
      double reached = 0;
      for (const Column& column : segment.columns) {
        if (primal[column.index] <= 0) continue;
        const double start = std::exchange(reached, reached + primal[column.index] / total);
        const double share = (std::min(reached, to) - std::max(start, from)) / (to - from);
        if (share > kRounding) visit(segment, node, column, scale * share);
      }
    }
  }
}

// How far each y can fall from the center.
Vector ProposalMaster::margins(Values primal) const {
  require(std::ssize(primal) == lp_.columns(), "the solution must match the program");
  Vector result(p_.k());
  for (Index j = 0; j < p_.m(); ++j) {
    for_each_column(j, [&](Index, const Segment& segment, const Column& column) {
      const double share = primal[column.index];
      if (share <= 0) return;
      for_each_fall(segment, column.proposal,
                    [&](Index q, double fall) { result[q] += share * fall; });
    });
  }
  return result;
}

Vector ProposalMaster::y_at_center(Values primal) const {
  Vector y = margins(primal);
  for (Index q = 0; q < p_.k(); ++q) {
    y[q] = primal[p_.n() + q] + (margin_rows_[q] == kSubstituted ? y[q] : 0);
  }
  return y;
}

bool ProposalMaster::add_margins(Values primal) {
  const Vector needed = margins(primal);
  const Index first_new = lp_.rows();
  for (Index q = 0; q < p_.k(); ++q) {
    const bool breaks = primal[p_.n() + q] - needed[q] < p_.y_lower[q] - kNoGain;
    if (margin_rows_[q] != kNoRow || !breaks) continue;
    margin_rows_[q] = lp_.add_row(0, kInfinity);
    lp_.add_entry(margin_rows_[q], p_.n() + q, 1);
  }
  for (Index j = 0; j < p_.m() && lp_.rows() > first_new; ++j) {
    for_each_column(j, [&](Index, const Segment& segment, const Column& column) {
      for_each_fall(segment, column.proposal, [&](Index q, double fall) {
        if (margin_rows_[q] >= first_new) lp_.add_entry(margin_rows_[q], column.index, -fall);
      });
    });
  }
  return lp_.rows() > first_new;
}

double ProposalMaster::add_cuts(Values primal, double allowed) {
  require(std::ssize(primal) == lp_.columns(), "the solution must match the program");
  double total = 0;
  std::vector<std::pair<Index, Cut>> violated;
  for (Index j = 0; j < p_.m(); ++j) {
    const Values nodes = grid_.of(j);
    Vector slopes(nodes.size() - 1);
    std::vector<Vector> rates;
    for (auto [block, end] = blocks_.of(j); block < end; ++block) {
      Vector& own = rates.emplace_back(nodes.size());
      for_each_use(block, primal, [&](const Segment& way, Index node, Column column, double share) {
        slopes[way.sign > 0 ? node - 1 : node] += way.sign * share * column.rate;
        own[node] = column.rate;
      });
    }
    Cut cut{0, worst_weights(nodes, slopes, grid_.mean[j], grid_.std[j], grid_.risk), rates};
    double violation = -primal[p_.n() + p_.k() + j];
    for_each_column(j, [&](Index block, const Segment& segment, const Column& column) {
      const double share = primal[column.index];
      if (share != 0) violation += share * in_cut(cut, block, segment, column.rate);
    });
    total += violation;
    if (2 * p_.m() * violation > allowed) violated.emplace_back(j, std::move(cut));
  }
  if (total <= allowed) return total;
  for (auto& [j, cut] : violated) add_cut(j, std::move(cut.weights), std::move(cut.rates));
  return total;
}

void ProposalMaster::add_cut(Index j, Vector weights, std::vector<Vector> rates) {
  cuts_[j].push_back({lp_.add_row(0, kInfinity), std::move(weights), std::move(rates)});
  const Cut& cut = cuts_[j].back();
  lp_.add_entry(cut.row, p_.n() + p_.k() + j, 1);
  for_each_column(j, [&](Index block, const Segment& segment, const Column& column) {
    lp_.add_entry(cut.row, column.index, -in_cut(cut, block, segment, column.rate));
  });
}

Vector ProposalMaster::weights(Values duals) const {
  Vector result(grid_.nodes.size());
  for (Index j = 0; j < p_.m(); ++j) {
    const auto share = [&](const Cut& cut) {
      return cut.row < std::ssize(duals) ? std::max(duals[cut.row], 0.0) : 0;
    };
    double total = 0;
    for (const Cut& cut : cuts_[j]) total += share(cut);
    for (const Cut& cut : cuts_[j]) {
      const double own = total > 0 ? share(cut) / total : 1.0 / to_index(cuts_[j].size());
      for (Index node = 0; node < std::ssize(cut.weights); ++node) {
        result[grid_.starts[j] + node] += own * cut.weights[node];
      }
    }
  }
  return result;
}

Csc ProposalMaster::slopes(Values primal) const {
  Csc slopes;
  slopes.rows = p_.k();
  Accumulator sums(p_.k());
  for (Index j = 0; j < p_.m(); ++j) {
    const Values nodes = grid_.of(j);
    std::vector<SparseVector> uses(std::max<std::size_t>(nodes.size(), 2) - 1);
    for (auto [block, end] = blocks_.of(j); block < end; ++block) {
      for_each_use(block, primal, [&](const Segment& way, Index node, Column column, double share) {
        uses[way.sign > 0 ? node - 1 : node].emplace_back(column.proposal, share);
      });
    }
    for (auto& piece : uses) {
      for (const auto& use : piece) {
        proposals_.for_each(use.first, [&](Index q, double at) { sums.add(q, use.second * at); });
      }
      piece.clear();
      sums.drain([&](Index q, double slope) { piece.emplace_back(q, slope); });
      std::ranges::sort(piece);
      for (const auto& [q, slope] : piece) {
        if (slope != 0) slopes.push(q, slope);
      }
      slopes.close_column();
    }
  }
  return slopes;
}

}  // namespace momentlp
