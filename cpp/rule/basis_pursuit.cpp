#include "rule/basis_pursuit.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <limits>
#include <numeric>

#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp {
namespace {

constexpr double kSmallestPivot = 1e-9;
constexpr std::size_t kStepsPerRow = 20;
constexpr std::size_t kStepsPerClock = 64;
// A guess that no cost limits would blow up its rounding.
constexpr double kMostScale = 2;
// The dense inverse then takes up to 130 MB. A search that reaches further is left to HiGHS.
constexpr std::size_t kMostRows = 4096;
// With one entry in this many, a row is faster to handle whole.
constexpr std::size_t kDenseShare = 6;
// The rows of the inverse are padded with zeros to a multiple of this.
constexpr std::size_t kLanes = 8;

// row -= factor * other. Returns their product before that.
MOMENTLP_WIDEST_VECTORS double subtract(double* __restrict row, double factor,
                                        const double* __restrict other, std::size_t size) {
  std::array<double, kLanes> sums{};
  for (std::size_t first = 0; first < size; first += kLanes) {
    for (std::size_t lane = 0; lane < kLanes; ++lane) {
      sums[lane] += row[first + lane] * other[first + lane];
      row[first + lane] -= factor * other[first + lane];
    }
  }
  return std::accumulate(sums.begin(), sums.end(), 0.0);
}

}  // namespace

BasisPursuit::BasisPursuit(const Csc& matrix, const Csc& by_row)
    : matrix_(matrix),
      by_row_(by_row),
      number_of_(matrix.columns(), -1),
      place_of_(matrix.rows, -1),
      duals_(matrix.rows),
      first_gains_(matrix.columns()) {}

BasisPursuit::Result BasisPursuit::solve(const SparseVector& rhs,
                                         const std::function<KinkedCost(Index)>& cost_of,
                                         double cutoff, const Budget& budget,
                                         const SparseVector& guess) {
  Result result;
  if (rhs.size() > kMostRows) return result;
  for (const auto& [row, value] : rhs) {
    const Index place = reach(row);
    places_[place].value = value;
  }
  double bound = start_from(guess, cost_of);
  for (std::size_t step = 0; bound < cutoff && step <= kStepsPerRow * places_.size(); ++step) {
    if ((step + 1) % kStepsPerClock == 0 && budget.expired()) break;
    const Index place = leaving_place();
    result.solved = place < 0;
    if (result.solved) break;
    find_rates(place, cost_of);
    result.work += rates_.size();
    const auto [entering, allowed] = ratio_test();
    const double rise = std::abs(places_[place].value);
    if (entering < 0 && rise < kNoGain) {  // A redundant row, and rounding.
      if (places_[place].column >= 0) columns_[places_[place].column].basic = true;
      move_duals(0);
      places_[place].value = 0;
      continue;
    }
    const double needed = (cutoff - bound) / rise;
    const double length = std::min(allowed, needed);
    if (std::isinf(length)) break;
    const double signed_length = std::copysign(length, places_[place].value);
    for (const auto& [at, value] : pivot_row_) duals_.add(places_[at].row, signed_length * value);
    const double rate = entering < 0 ? 0 : rates_[entering];
    move_duals(length);
    bound += length * rise;
    if (needed <= allowed) break;
    if (places_.size() + matrix_.count(columns_[entering].index) > kMostRows) break;
    exchange(place, entering, rate);
  }
  duals_.drain([&](Index row, double dual) {
    if (dual != 0) result.duals.emplace_back(row, dual);
  });
  for (const Place& place : places_) {
    if (result.solved && place.column >= 0 && std::abs(place.value) > kRounding) {
      result.values.emplace_back(columns_[place.column].index, place.value);
    }
  }
  clear();
  return result;
}

// Starts at the multiple of the guess that is feasible and proves most. Returns what it proves.
double BasisPursuit::start_from(const SparseVector& guess,
                                const std::function<KinkedCost(Index)>& cost_of) {
  double proven = 0;
  for (const auto& [row, dual] : guess) {
    if (place_of_[row] >= 0) proven += dual * places_[place_of_[row]].value;
  }
  if (!(std::abs(proven) > kNoGain)) return 0;
  for (const auto& [row, dual] : guess) {
    by_row_.for_each(row,
                     [&](Index index, double value) { first_gains_.add(index, dual * value); });
  }
  double scale = kMostScale;
  SparseVector gains;
  first_gains_.drain([&](Index index, double gain) {
    if (std::abs(gain) <= kRounding) return;
    scale = std::min(scale, cost_of(index).toward(gain * proven) / std::abs(gain));
    gains.emplace_back(index, gain);
  });
  if (!(scale > 0)) return 0;
  scale = std::copysign(scale, proven);
  for (const auto& [index, gain] : gains) first_gains_.add(index, scale * gain);
  for (const auto& [row, dual] : guess) duals_.add(row, scale * dual);
  return scale * proven;
}

// No basic column has an entry in a new row, so the inverse grows by a row of the identity.
Index BasisPursuit::reach(Index row) {
  if (place_of_[row] >= 0) return place_of_[row];
  const std::size_t count = places_.size();
  if (count == stride_) {
    // An odd multiple of 8 keeps the entries of one column out of each other's cache sets.
    const std::size_t wider =
        std::min<std::size_t>(stride_ + (stride_ / 32 + 1) * 16, matrix_.rows + 7) / 8 * 8 | 8U;
    Vector larger(wider * wider);
    for (std::size_t at = 0; at < count; ++at) {
      std::ranges::copy(inverse_row(static_cast<Index>(at)), &larger[at * wider]);
    }
    inverse_ = std::move(larger);
    stride_ = wider;
  }
  inverse_[count * stride_ + count] = 1;
  places_.push_back({row});
  return place_of_[row] = static_cast<Index>(count);
}

std::span<double> BasisPursuit::inverse_row(Index place) {
  return std::span(inverse_).subspan(place * stride_, places_.size());
}

Index BasisPursuit::leaving_place() const {
  Index best = -1;
  double steepest = 0;
  for (Index at = 0; at < std::ssize(places_); ++at) {
    const Place& place = places_[at];
    const double breach = place.column < 0 ? std::abs(place.value) : -place.sign * place.value;
    if (breach > kRounding && breach * breach > steepest * place.weight) {
      steepest = breach * breach / place.weight;
      best = at;
    }
  }
  return best;
}

void BasisPursuit::find_rates(Index place, const std::function<KinkedCost(Index)>& cost_of) {
  pivot_row_.clear();
  Place& leaving = places_[place];
  if (leaving.column >= 0) columns_[leaving.column].basic = false;
  leaving.weight = 0;
  const std::span<const double> inverse = inverse_row(place);
  for (Index at = 0; at < std::ssize(inverse); ++at) {
    if (!(std::abs(inverse[at]) > kNoise)) continue;
    pivot_row_.emplace_back(at, inverse[at]);
    leaving.weight += inverse[at] * inverse[at];
    const double rate = leaving.value > 0 ? inverse[at] : -inverse[at];
    if (places_[at].first_entry < 0) copy_row(places_[at], cost_of);
    for (const auto& [column, value] :
         std::span(entries_).subspan(places_[at].first_entry, by_row_.count(places_[at].row))) {
      rates_[column] += rate * value;
    }
  }
}

void BasisPursuit::copy_row(Place& place, const std::function<KinkedCost(Index)>& cost_of) {
  place.first_entry = static_cast<Index>(entries_.size());
  by_row_.for_each(place.row, [&](Index index, double value) {
    Index& number = number_of_[index];
    if (number < 0) {
      number = static_cast<Index>(columns_.size());
      const KinkedCost cost = cost_of(index);
      columns_.push_back({index, cost.rising + cost.falling == 0});
      const double gain = first_gains_[index];
      reduced_costs_.push_back({cost.falling + gain, cost.rising - gain});
      rates_.push_back(0);
    }
    entries_.emplace_back(number, value);
  });
}

void BasisPursuit::move_duals(double length) {
  for (std::size_t at = 0; at < rates_.size(); ++at) {
    reduced_costs_[at].falling += length * rates_[at];
    reduced_costs_[at].rising -= length * rates_[at];
  }
  std::ranges::fill(rates_, 0);
}

// The entering column and the length of the step. Among near ties, Harris's test takes the largest
// pivot. The leaving variable may come back on the other side of its kink.
std::pair<Index, double> BasisPursuit::ratio_test() {
  double longest = std::numeric_limits<double>::max();
  candidates_.clear();
  const Values rates = rates_;
  const std::span<const KinkedCost> costs = reduced_costs_;
  for (std::size_t at = 0; at < rates.size(); ++at) {
    const double change = longest * rates[at];
    if (!(change > costs[at].rising) && !(-change > costs[at].falling)) continue;
    const double rate = std::abs(rates[at]);
    if (rate <= kSmallestPivot || columns_[at].basic) continue;
    const double room = std::max(costs[at].toward(rates[at]), 0.0);
    longest = std::min(longest, (room + kRounding) / rate);
    candidates_.emplace_back(static_cast<Index>(at), room / rate);
  }
  std::pair<Index, double> best{-1, kInfinity};
  double pivot = 0;
  for (const auto& [index, length] : candidates_) {
    const double rate = std::abs(rates[index]);
    if (rate <= pivot || length > longest) continue;
    best = {index, length};
    pivot = rate;
  }
  return best;
}

void BasisPursuit::exchange(Index place, Index entering, double rate) {
  entering_.clear();
  matrix_.for_each(columns_[entering].index,
                   [&](Index row, double value) { entering_.emplace_back(reach(row), value); });
  Column& column = columns_[entering];
  Place& leaving = places_[place];
  const double pivot = leaving.value > 0 ? rate : -rate;
  const bool is_dense = pivot_row_.size() * kDenseShare > places_.size();
  for (Index at = 0; at < std::ssize(places_); ++at) {
    const std::span<double> inverse = inverse_row(at);
    double entry = 0;
    for (const auto& [row, value] : entering_) entry += inverse[row] * value;
    if (std::abs(entry) <= kNoise || at == place) continue;
    const double factor = entry / pivot;
    double overlap = 0;
    if (is_dense) {
      overlap = subtract(inverse.data(), factor, inverse_row(place).data(), inverse.size());
    } else {
      for (const auto& [row, value] : pivot_row_) {
        overlap += inverse[row] * value;
        inverse[row] -= factor * value;
      }
    }
    Place& other = places_[at];
    other.value -= factor * leaving.value;
    other.weight = std::max(other.weight + factor * (factor * leaving.weight - 2 * overlap), 1e-6);
  }
  for (const auto& [row, value] : pivot_row_) inverse_row(place)[row] = value / pivot;
  column.basic = true;
  leaving.column = entering;
  leaving.value /= pivot;
  leaving.weight /= pivot * pivot;
  leaving.sign = column.is_free ? 0 : std::copysign(1.0, rate);
}

void BasisPursuit::clear() {
  for (const Column& column : columns_) number_of_[column.index] = -1;
  for (Index at = 0; at < std::ssize(places_); ++at) {
    place_of_[places_[at].row] = -1;
    // The padding too, where an overflow would leave NaN for the next search.
    const std::size_t padded = (places_.size() + kLanes - 1) / kLanes * kLanes;
    std::fill_n(inverse_row(at).data(), padded, 0);
  }
  first_gains_.drain([](Index, double) {});
  columns_.clear();
  reduced_costs_.clear();
  rates_.clear();
  entries_.clear();
  places_.clear();
}

}  // namespace momentlp
