#include "recourse/grid.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace momentlp::recourse {
namespace {

// A difference of prefix sums below this has lost too many digits, so the range is summed anew.
constexpr double kSmallestDifference = 1e-4;
// The radius is at least this share of the range, so that xi stays moderate even for an extremely
// unlikely outcome.
constexpr double kSmallestRadius = 1e-6;

// Puts the outcomes in k-d tree order: each half of a range lies on one side of the median of the z
// that varies most in that range.
void arrange(const Block& block, std::span<Index> order) {
  if (order.size() < 2 || block.width == 0) return;
  Index widest = 0;
  const auto value = [&](Index outcome) { return block.value(outcome, widest); };
  if (block.width == 1) {
    std::ranges::stable_sort(order, {}, value);
    return;
  }
  double most = 0;
  for (Index at = 0; at < block.width; ++at) {
    const auto of = [&](Index outcome) { return block.value(outcome, at); };
    const auto [low, high] = std::ranges::minmax(order, {}, of);
    if (of(high) - of(low) > most) {
      most = of(high) - of(low);
      widest = at;
    }
  }
  const std::size_t half = order.size() / 2;
  std::ranges::nth_element(order, order.begin() + static_cast<std::ptrdiff_t>(half), {}, value);
  arrange(block, order.first(half));
  arrange(block, order.subspan(half));
}

}  // namespace

void Grid::add(Values values, Values probabilities) {
  require(!probabilities.empty() && values.size() % probabilities.size() == 0,
          "a block needs a row of values for each probability");
  Block given;
  given.first = to_index(center.size());
  given.width = to_index(values.size() / probabilities.size());
  to_index(center.size() + given.width);
  Block block = given;
  given.values.assign(values.begin(), values.end());
  Indices order;
  for (Index outcome = 0, count = to_index(probabilities.size()); outcome < count; ++outcome) {
    if (probabilities[outcome] > 0) order.push_back(outcome);
  }
  require(!order.empty(), "a block needs a possible outcome");

  for (Index at = 0; at < given.width; ++at) {
    double mean = 0, distance = 0, least = kInfinity, most = -kInfinity;
    for (const Index outcome : order) {
      mean += probabilities[outcome] * given.value(outcome, at);
      least = std::min(least, given.value(outcome, at));
      most = std::max(most, given.value(outcome, at));
    }
    require(std::isfinite(mean), "a block's values must be finite");
    mean = std::clamp(mean, least, most);
    for (const Index outcome : order) {
      distance += probabilities[outcome] * std::abs(given.value(outcome, at) - mean);
    }
    distance = std::max(distance, kSmallestRadius * most - kSmallestRadius * least);
    require(std::isfinite(distance), "a block's values must be finite");
    const auto standard = [&](double z) { return distance > 0 ? (z - mean) / distance : 0; };
    for (const Index outcome : order) {
      double& value = given.values[static_cast<std::size_t>(outcome) * given.width + at];
      value = standard(value);
    }
    block_of.push_back(to_index(blocks.size()));
    center.push_back(mean);
    radius.push_back(distance);
    low.push_back(standard(least));
    high.push_back(standard(most));
  }

  arrange(given, order);
  block.mass_before = block.moment_before = {0};
  for (const Index outcome : order) {
    for (Index at = 0; at < block.width; ++at) block.values.push_back(given.value(outcome, at));
    const double probability = probabilities[outcome];
    block.probabilities.push_back(probability);
    if (block.width != 1) continue;
    block.mass_before.push_back(block.mass_before.back() + probability);
    block.moment_before.push_back(block.moment_before.back() + probability * block.values.back());
  }
  blocks.push_back(std::move(block));
}

Cursor::Cursor(const Grid& grid)
    : grid_(grid),
      ranges_(grid.blocks.size()),
      masses_(grid.blocks.size()),
      mean_(grid.center.size()),
      corners_(2 * grid.center.size()) {
  for (Index block = 0; block < std::ssize(ranges_); ++block) {
    summarise({block, 0, grid.blocks[block].size()});
  }
}

void Cursor::summarise(Range range) {
  const Block& block = grid_.blocks[range.block];
  ranges_[range.block] = range;
  double& mass = masses_[range.block];
  if (block.width == 1) {
    mass = block.mass_before[range.end] - block.mass_before[range.begin];
    if (mass > kSmallestDifference && range.size() > 1) {
      const double least = corners_[lower_corner(block.first)] = block.values[range.begin];
      const double most = corners_[upper_corner(block.first)] = block.values[range.end - 1];
      const double moment = block.moment_before[range.end] - block.moment_before[range.begin];
      mean_[block.first] = std::clamp(moment / mass, least, most);
      return;
    }
  }
  mass = 0;
  for (Index outcome = range.begin; outcome < range.end; ++outcome) {
    mass += block.probabilities[outcome];
  }
  for (Index at = 0; at < block.width; ++at) {
    double mean = 0, least = kInfinity, most = -kInfinity;
    for (Index outcome = range.begin; outcome < range.end; ++outcome) {
      const double value = block.value(outcome, at);
      mean += block.probabilities[outcome] / mass * value;
      least = std::min(least, value);
      most = std::max(most, value);
    }
    const Index j = block.first + at;
    mean_[j] = std::clamp(mean, least, most);
    corners_[lower_corner(j)] = least;
    corners_[upper_corner(j)] = most;
  }
}

void Cursor::go_to(const Path& path) {
  while (!path_.empty()) widen();
  for (const Range& range : path) narrow(range);
}

void Cursor::narrow(Range range) {
  const Block& block = grid_.blocks[range.block];
  for (Index j = block.first; j < block.first + block.width; ++j) {
    saved_.push_back(mean_[j]);
    saved_.push_back(corners_[lower_corner(j)]);
    saved_.push_back(corners_[upper_corner(j)]);
  }
  Step step{ranges_[range.block], masses_[range.block], probability()};
  summarise(range);
  step.probability *= masses_[range.block] / step.mass_before;
  steps_.push_back(step);
  path_.push_back(range);
}

void Cursor::widen() {
  const Step& step = steps_.back();
  const Block& block = grid_.blocks[step.before.block];
  const auto restore = [&](double& value) {
    value = saved_.back();
    saved_.pop_back();
  };
  for (Index j = block.first + block.width - 1; j >= block.first; --j) {
    restore(corners_[upper_corner(j)]);
    restore(corners_[lower_corner(j)]);
    restore(mean_[j]);
  }
  ranges_[step.before.block] = step.before;
  masses_[step.before.block] = step.mass_before;
  steps_.pop_back();
  path_.pop_back();
}

Index Cursor::first_above(Index block, double value) const {
  const double* values = grid_.blocks[block].values.data();
  const Range& range = ranges_[block];
  return static_cast<Index>(std::upper_bound(values + range.begin, values + range.end, value) -
                            values);
}

Index Cursor::middle(Index block) const {
  const Range& range = ranges_[block];
  if (grid_.blocks[block].width != 1) return range.begin + range.size() / 2;
  const Index above = first_above(block, mean_[grid_.blocks[block].first]);
  return std::clamp(above, range.begin + 1, range.end - 1);
}

double Cursor::variance(Index of, Values slopes) const {
  const Block& block = grid_.blocks[of];
  double sum = 0;
  for (Index outcome = ranges_[of].begin; outcome < ranges_[of].end; ++outcome) {
    double deviation = 0;
    for (Index at = 0; at < block.width; ++at) {
      deviation += slopes[at] * (block.value(outcome, at) - mean_[block.first + at]);
    }
    sum += block.probabilities[outcome] / masses_[of] * deviation * deviation;
  }
  return sum;
}

Vector Cursor::covariance(Index of) const {
  const Block& block = grid_.blocks[of];
  Vector table(static_cast<std::size_t>(block.width) * block.width);
  for (Index outcome = ranges_[of].begin; outcome < ranges_[of].end; ++outcome) {
    const auto deviation = [&](Index at) {
      return block.value(outcome, at) - mean_[block.first + at];
    };
    const double share = block.probabilities[outcome] / masses_[of];
    auto entry = table.begin();
    for (Index i = 0; i < block.width; ++i) {
      for (Index j = 0; j < block.width; ++j) *entry++ += share * deviation(i) * deviation(j);
    }
  }
  return table;
}

}  // namespace momentlp::recourse
