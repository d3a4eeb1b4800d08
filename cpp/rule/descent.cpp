#include "rule/descent.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

constexpr double kRowPenalty = 1e7;
constexpr double kSmallestPivot = 1e-7;
// Right-hand sides are mostly zeros. Nudging them apart gives every basic slope a sign.
constexpr double kNudge = 1e-8;
constexpr int kStepsPerRow = 5;

void add_multiple(std::span<double> sum, double factor, Values vector) {
  for (std::size_t at = 0; at < sum.size(); ++at) sum[at] += factor * vector[at];
}

}  // namespace

KinkDescent::KinkDescent(const Csc& matrix)
    : matrix_(matrix),
      rows_(matrix.rows),
      slopes_(matrix.columns() / 2),
      basis_(rows_, -1),
      inverse_(static_cast<std::size_t>(rows_) * rows_),
      duals_(rows_) {
  for (Index row = 0; row < rows_; ++row) inverse_column(row)[row] = 1;
  for (Index slope = 0; slope < slopes_; ++slope) {
    if (matrix.count(slope) != 1) continue;
    matrix.for_each(slope, [&](Index row, double value) {
      basis_[row] = slope;
      inverse_column(row)[row] = 1 / value;
    });
  }
}

std::span<double> KinkDescent::inverse_column(Index row) {
  return std::span(inverse_).subspan(static_cast<std::size_t>(row) * rows_, rows_);
}

Vector KinkDescent::values(Values rhs) const {
  Vector result(rows_);
  for (Index row = 0; row < rows_; ++row) {
    if (rhs[row] == 0) continue;
    add_multiple(result, rhs[row], Values(inverse_).subspan(static_cast<std::size_t>(row) * rows_));
  }
  return result;
}

double KinkDescent::basic_cost(Values cost, Index place, bool rising) const {
  if (basis_[place] < 0) return kRowPenalty;
  return std::min(cost[basis_[place] + (rising ? 0 : slopes_)], kRowPenalty);
}

void KinkDescent::price(Values cost, const Vector& point, bool with_penalties) {
  std::vector<std::pair<Index, double>> rates;
  for (Index place = 0; place < rows_; ++place) {
    const double rate = basic_cost(cost, place, point[place] > 0);
    if (rate == 0 || (rate == kRowPenalty && !with_penalties)) continue;
    rates.emplace_back(place, point[place] > 0 ? rate : -rate);
  }
  for (Index row = 0; row < rows_; ++row) {
    const std::span<double> column = inverse_column(row);
    double dual = 0;
    for (const auto& [place, rate] : rates) dual += rate * column[place];
    duals_[row] = dual;
  }
}

void KinkDescent::exchange(Index place, Index slope, const Vector& direction) {
  for (Index row = 0; row < rows_; ++row) {
    const std::span<double> column = inverse_column(row);
    const double factor = column[place] / direction[place];
    if (std::abs(factor) > kNoise) add_multiple(column, -factor, direction);
    column[place] = factor;
  }
  basis_[place] = slope;
}

void KinkDescent::descend(Values cost, Values rhs) {
  Vector nudged(rhs.begin(), rhs.end());
  for (Index row = 0; row < rows_; ++row) nudged[row] += kNudge * (1.5 + std::sin(row * row + 1.0));
  Vector point = values(nudged);
  walk(cost, point);
  price(cost, point, false);
}

void KinkDescent::walk(Values cost, Vector& point) {
  Vector direction(rows_);
  std::vector<std::pair<double, Index>> kinks;
  for (int step = 0; step < kStepsPerRow * (rows_ + 1); ++step) {
    price(cost, point, true);
    Index entering = -1;
    double rate = 0;
    double sign = 0;
    for (Index slope = 0; slope < slopes_; ++slope) {
      const double gain = matrix_.dot(slope, duals_);
      const double net =
          std::min(cost[slope + (gain > 0 ? 0 : slopes_)], kRowPenalty) - std::abs(gain);
      if (net >= rate || net >= -kNoGain * (1 + std::abs(gain))) continue;
      entering = slope;
      rate = net;
      sign = gain > 0 ? 1 : -1;
    }
    if (entering < 0) return;

    std::fill(direction.begin(), direction.end(), 0);
    matrix_.for_each(entering, [&](Index row, double value) {
      add_multiple(direction, value, inverse_column(row));
    });
    kinks.clear();
    for (Index place = 0; place < rows_; ++place) {
      const double fall = sign * direction[place];
      if (std::abs(fall) > kSmallestPivot && (fall > 0) == (point[place] > 0)) {
        kinks.emplace_back(point[place] / fall, place);
      }
    }
    std::sort(kinks.begin(), kinks.end());
    // The cost falls until the kinks passed have used up its rate.
    const auto last = std::find_if(kinks.begin(), kinks.end(), [&](const auto& kink) {
      rate += std::abs(direction[kink.second]) *
              (basic_cost(cost, kink.second, true) + basic_cost(cost, kink.second, false));
      return rate >= -kNoGain;
    });
    if (last == kinks.end()) return;
    const auto [length, place] = *last;
    add_multiple(point, -sign * length, direction);
    point[place] = sign * length;
    exchange(place, entering, direction);
  }
}

}  // namespace momentlp
