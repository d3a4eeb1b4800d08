#include "rule/pricer.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "model/tolerances.hpp"
#include "rule/descent.hpp"

namespace momentlp {
namespace {

constexpr std::size_t kBlocksPerTask = 32;

// A price of zero on an endless step is zero.
double charge(double price, double step) { return std::isfinite(step) ? price * step : 0; }

void blend(Vector& average, const Vector& latest, double memory) {
  for (std::size_t at = 0; at < latest.size(); ++at) {
    average[at] = memory * average[at] + (1 - memory) * latest[at];
  }
}

}  // namespace

bool BlockPricer::start_round(Values duals, bool phase_one, double smoothing) {
  const bool first = place_.empty() && standings_.empty() && matrix_.columns() == 0;
  prices_ = master_.prices(duals, phase_one);
  if (first || phase_one != phase_one_ || master_.screens()) {
    smoothed_ = prices_;
  } else {
    blend(smoothed_.lower, prices_.lower, smoothing);
    blend(smoothed_.upper, prices_.upper, smoothing);
    blend(smoothed_.slack, prices_.slack, smoothing);
  }
  phase_one_ = phase_one;
  standings_.clear();
  for (const RuleMaster::Block& block : master_.blocks()) {
    const double by_default = block.has_default ? price_of(block.j, {}) : 0;
    const double incumbent = by_default + value_at(duals, block.convexity_row);
    standings_.push_back({incumbent, incumbent, 0});
  }
  // A screened row without a price costs nothing to leave to its slack.
  Indices rows;
  for (const Index row : master_.kept()) {
    if (!master_.screens() || master_.problem().sense[row] == kEqual || prices_.slack[row] > 0) {
      rows.push_back(row);
    }
  }
  if (!first && rows == rows_) return false;
  place_.resize(master_.problem().l(), -1);
  for (const Index row : rows_) place_[row] = -1;
  rows_ = std::move(rows);
  choose_rows();
  return true;
}

void BlockPricer::choose_rows() {
  const Problem& problem = master_.problem();
  slack_rows_.clear();
  for (Index at = 0; at < std::ssize(rows_); ++at) {
    place_[rows_[at]] = at;
    if (problem.sense[rows_[at]] != kEqual) slack_rows_.push_back(rows_[at]);
  }
  matrix_ = Csc{};
  matrix_.rows = to_index(rows_.size());
  for (const int sign : {1, -1}) {
    for (Index q = 0; q < problem.k(); ++q) {
      for (const auto& [row, value] : master_.kept_column(q)) {
        if (place_[row] >= 0) matrix_.push(place_[row], sign * value);
      }
      matrix_.close_column();
    }
    for (const Index row : slack_rows_) {
      matrix_.push(place_[row], sign * problem.sense[row]);
      matrix_.close_column();
    }
  }
}

const RuleMaster::Block& BlockPricer::generated(Index block) const {
  require(block >= 0 && block < std::ssize(standings_) && !master_.blocks()[block].whole,
          "that is not a generated block of this round");
  return master_.blocks()[block];
}

// z's step `toward` the end where the slope takes its variable lowest, and `away` from it.
double BlockPricer::cost(const Prices& prices, Index slope, double toward, double away,
                         double weight) const {
  const Index k = master_.problem().k();
  if (slope >= k) return charge(prices.slack[slack_rows_[slope - k]], toward) + weight;
  return charge(prices.lower[slope], toward) + charge(prices.upper[slope], away) + weight;
}

bool BlockPricer::allows(Index slope, Index j, int sign) const {
  return std::isfinite(slope < master_.problem().k() ? master_.margin(slope, j, sign)
                                                     : master_.step(j, -sign));
}

Vector BlockPricer::costs(std::span<const Index> blocks, bool smoothed, double weight) const {
  double down = 0;
  double up = 0;
  for (const Index block : blocks) {
    const double share = 1.0 / static_cast<double>(blocks.size());
    down += charge(share, master_.step(generated(block).j, -1));
    up += charge(share, master_.step(generated(block).j, 1));
  }
  const Prices& prices = smoothed ? smoothed_ : prices_;
  Vector result(matrix_.columns());
  for (Index slope = 0; slope < slope_count(); ++slope) {
    result[slope] = cost(prices, slope, down, up, weight);
    result[slope_count() + slope] = cost(prices, slope, up, down, weight);
  }
  return result;
}

Vector BlockPricer::upper_bounds(Index block) const {
  const Index j = generated(block).j;
  Vector result(matrix_.columns());
  for (Index slope = 0; slope < slope_count(); ++slope) {
    result[slope] = allows(slope, j, 1) ? kInfinity : 0;
    result[slope_count() + slope] = allows(slope, j, -1) ? kInfinity : 0;
  }
  return result;
}

Vector BlockPricer::right_hand_sides(std::span<const Index> blocks) const {
  Vector result(blocks.size() * rows_.size());
  for (std::size_t at = 0; at < blocks.size(); ++at) {
    master_.problem().b_z.for_each(generated(blocks[at]).j, [&](Index row, double value) {
      if (place_[row] >= 0) result[at * rows_.size() + place_[row]] = value;
    });
  }
  return result;
}

bool BlockPricer::is_open(const Standing& standing) const {
  return standing.best - standing.bound > kSignificant * (1 + std::abs(standing.best));
}

Indices BlockPricer::open_blocks() const {
  Indices open;
  for (Index block = 0; block < std::ssize(standings_); ++block) {
    if (!master_.blocks()[block].whole && is_open(standings_[block])) open.push_back(block);
  }
  const auto support = [&](Index block) {
    const Index j = master_.blocks()[block].j;
    return std::pair{static_cast<float>(master_.step(j, -1)),
                     static_cast<float>(master_.step(j, 1))};
  };
  std::stable_sort(open.begin(), open.end(),
                   [&](Index a, Index b) { return support(a) < support(b); });
  return open;
}

// Infinite if the slopes break an equality, or a row or bound somewhere on an endless support.
double BlockPricer::price_of(Index j, const SparseVector& slopes) {
  double price = 0;
  double largest = 0;
  for (const auto& [q, slope] : slopes) {
    const int sign = sign_of(slope);
    price += allows(q, j, sign) ? std::abs(slope) * cost(prices_, q, master_.step(j, -sign),
                                                         master_.step(j, sign), 0)
                                : kInfinity;
    largest = std::max(largest, std::abs(slope));
    for (const auto& [row, value] : master_.kept_column(q)) gain_.add(row, value * slope);
  }
  master_.problem().b_z.for_each(j, [&](Index row, double value) {
    if (master_.is_kept(row)) gain_.add(row, -value);
  });
  gain_.drain([&](Index row, double gain) {
    const double needed = master_.slack_needed(row, j, gain);
    if (std::isfinite(needed)) {
      price += prices_.slack[row] * needed;
    } else if (!(std::abs(gain) <= kNoGain * largest)) {
      price = kInfinity;
    }
  });
  return price;
}

Indices BlockPricer::offer(std::span<const Index> blocks, std::span<const Index> basis,
                           Values values) {
  require(values.size() == blocks.size() * basis.size(), "each block needs a row of values");
  Indices improved;
  for (std::size_t at = 0; at < blocks.size(); ++at) {
    const Index j = generated(blocks[at]).j;
    const Values row = values.subspan(at * basis.size(), basis.size());
    double largest = 0;
    for (const double value : row) largest = std::max(largest, std::abs(value));
    SparseVector slopes;
    for (std::size_t place = 0; place < basis.size(); ++place) {
      const Index column = basis[place];
      require(column < matrix_.columns(), "the basis is not one of the pricing LP");
      if (column < 0 || !(std::abs(row[place]) > kRounding * largest)) continue;
      const Index q = column % slope_count();
      if (q < master_.problem().k()) slopes.emplace_back(q, column == q ? row[place] : -row[place]);
    }
    Standing& standing = standings_[blocks[at]];
    const double price = price_of(j, slopes);
    if (is_open({0, standing.best, price}) && master_.propose(blocks[at], std::move(slopes))) {
      standing.best = price;
      improved.push_back(blocks[at]);
    }
  }
  return improved;
}

void BlockPricer::certify(Index solved, Values duals) {
  generated(solved);
  require(duals.size() == rows_.size(), "the duals are not those of the pricing LP");
  SparseVector gains;
  double largest = 0;
  for (const double dual : duals) largest = std::max(largest, std::abs(dual));
  for (Index slope = 0; slope < slope_count(); ++slope) {
    const double gain = matrix_.dot(slope, duals);
    if (gain != 0) gains.emplace_back(slope, gain);
  }
  const auto feasible = [&](Index j, double scale) {
    const double rounding = kDualFeasibility + kEliminationNoise * std::abs(scale) * largest;
    return std::all_of(gains.begin(), gains.end(), [&](const auto& entry) {
      const double gain = scale * entry.second;
      const int sign = sign_of(gain);
      const double limit =
          cost(prices_, entry.first, master_.step(j, -sign), master_.step(j, sign), 0);
      return std::abs(gain) <= limit * (1 + kDualFeasibility) + rounding ||
             !allows(entry.first, j, sign);
    });
  };
  for (Index block = 0; block < std::ssize(standings_); ++block) {
    Standing& standing = standings_[block];
    if (master_.blocks()[block].whole || (block != solved && !is_open(standing))) continue;
    const Index j = master_.blocks()[block].j;
    double value = 0;
    master_.problem().b_z.for_each(j, [&](Index row, double entry) {
      if (place_[row] >= 0) value += entry * duals[place_[row]];
    });
    // Another block is tried at the one scale that would close it. A large scale would blow up
    // rounding into a bound.
    const double scale = block == solved ? 1 : standing.best / value;
    if (std::abs(scale) <= 4 && feasible(j, scale)) {
      standing.bound = std::max(standing.bound, scale * value);
    }
  }
}

Index BlockPricer::descend(const Budget& budget) {
  struct Result {
    Indices basis;
    Vector values, duals;
  };
  const Indices blocks = open_blocks();
  std::vector<Result> results(blocks.size());
  parallel_for(blocks.size(), kBlocksPerTask, budget.threads(),
               [&](std::size_t begin, std::size_t end, int) {
                 KinkDescent descent(matrix_);
                 for (std::size_t at = begin; at < end && !budget.expired(); ++at) {
                   const auto alone = std::span(blocks).subspan(at, 1);
                   Vector cost = costs(alone, false, 0);
                   const Vector upper = upper_bounds(blocks[at]);
                   for (std::size_t column = 0; column < cost.size(); ++column) {
                     if (upper[column] == 0) cost[column] = kInfinity;
                   }
                   const Vector rhs = right_hand_sides(alone);
                   descent.descend(cost, rhs);
                   results[at] = {descent.basis(), descent.values(rhs), descent.duals()};
                 }
               });
  Index improved = 0;
  for (std::size_t at = 0; at < blocks.size(); ++at) {
    const Result& result = results[at];
    if (result.duals.size() != rows_.size()) continue;
    improved += std::ssize(offer(std::span(blocks).subspan(at, 1), result.basis, result.values));
    certify(blocks[at], result.duals);
  }
  return improved;
}

double BlockPricer::shortfall() const {
  double sum = 0;
  for (const Standing& standing : standings_) {
    sum += std::max(standing.incumbent - standing.bound, 0.0);
  }
  return sum;
}

}  // namespace momentlp
