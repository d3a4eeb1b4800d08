#include "piecewise/check.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "model/standard.hpp"
#include "model/tolerances.hpp"
#include "rule/check.hpp"
#include "runtime/budget.hpp"

namespace momentlp {
namespace {

constexpr std::size_t kRowsPerTask = 2048;

// Sums separable piecewise-linear terms, and finds how far the sum can rise above and fall below
// its value at the center, over the support.
class Sum {
 public:
  Sum(const Grid& grid, const Indices& first_piece, const Indices& owner, Values z_unit,
      Values far_noise)
      : grid_(grid),
        first_piece_(first_piece),
        owner_(owner),
        z_unit_(z_unit),
        far_noise_(far_noise),
        slope_(first_piece.back()),
        terms_(first_piece.back()),
        touched_(to_index(z_unit.size())) {}

  void add_piece(Index piece, double slope) {
    slope_.add(piece, slope);
    terms_.add(piece, std::abs(slope));
    touched_.add(owner_[piece], 0);
  }
  void add_line(Index j, double slope) {
    for (Index piece = first_piece_[j]; piece < first_piece_[j + 1]; ++piece) {
      add_piece(piece, slope);
    }
  }

  // Returns that range, and resets the sum. Changes below `floor` count as noise.
  Swing drain(double floor) {
    Swing swing;
    touched_.drain([&](Index j, double) { walk(j, floor / z_unit_[j], swing); });
    slope_.drain([](Index, double) {});
    terms_.drain([](Index, double) {});
    return swing;
  }

 private:
  void walk(Index j, double least, Swing& swing) const {
    const Values nodes = grid_.of(j);
    const double center = grid_.center[j];
    const auto pieces = static_cast<Index>(nodes.size()) - 1;
    double highest = 0;
    double lowest = 0;
    for (const int sign : {-1, 1}) {
      double value = 0;
      double allowance = 0;
      for (Index step = 0; step < pieces; ++step) {
        const Index at = sign > 0 ? step : pieces - 1 - step;
        const double length = sign > 0 ? nodes[at + 1] - std::max(nodes[at], center)
                                       : std::min(nodes[at + 1], center) - nodes[at];
        const double slope = sign * slope_[first_piece_[j] + at];
        const double terms = terms_[first_piece_[j] + at];
        if (length <= 0 || terms == 0) continue;
        if (std::isinf(length)) {
          double& endless = slope > 0 ? swing.endless_rise : swing.endless_fall;
          endless = std::max(endless, std::abs(slope) / (terms + least));
          swing.size += 0 * terms;  // Makes the size NaN if a slope is not finite.
        } else {
          // Violations are relative to the size of the terms. Terms that are large only at a far
          // end of the support would hide a violation near the center, so only the part within two
          // units of z adds to the size. Beyond that, the allowance is the noise in the slope times
          // the distance.
          const double from = std::max(sign > 0 ? nodes[at] - center : center - nodes[at + 1], 0.0);
          const double close = std::clamp(2 * z_unit_[j] - from, 0.0, length);
          allowance += (kInteriorSlopeRounding * terms + far_noise_[j] * least) * (length - close);
          value += slope * length;
          highest = std::max(highest, value - allowance);
          lowest = std::min(lowest, value + allowance);
          swing.size += terms * close / 2;
        }
      }
    }
    swing.rise += highest;
    swing.fall -= lowest;
  }

  const Grid& grid_;
  const Indices& first_piece_;
  const Indices& owner_;
  Values z_unit_, far_noise_;
  Accumulator slope_, terms_, touched_;
};

// The largest relative violation of lower <= value <= upper, over the value's whole range.
double excess_of(double value, const Swing& swing, double lower, double upper, double size) {
  if (!std::isfinite(value + size + swing.size)) return kInfinity;
  const auto side = [&](double beyond, double endless, double bound) {
    if (std::isinf(bound)) return -kInfinity;
    const double relative = beyond / (size + swing.size + std::abs(bound));
    return endless > 0 ? std::max(relative, endless) : relative;
  };
  return std::max(side(lower - value + swing.fall, swing.endless_fall, lower),
                  side(value + swing.rise - upper, swing.endless_rise, upper));
}

class Checker {
 public:
  Checker(const Problem& problem, const Grid& grid, const Units& units, Values z_unit, Values x,
          Values intercept, const Csc& slopes)
      : p_(problem),
        grid_(grid),
        units_(units),
        z_unit_(z_unit),
        x_(x),
        y_(intercept),
        slopes_(slopes),
        slopes_by_y_(slopes.transposed()),
        rows_(problem),
        reach_(problem.k()),
        far_noise_(problem.m(), kInteriorSlopeRounding) {
    for (Index j = 0; j < problem.m(); ++j) {
      // An entry this faint could pass for noise, so its z is forgiven none.
      problem.b_z.for_each(j, [&](Index row, double entry) {
        if (std::abs(entry) * z_unit[j] < kFaintSlope * units.row[row]) far_noise_[j] = 0;
      });
      owner_.insert(owner_.end(), std::max<std::size_t>(grid.of(j).size() - 1, 1), j);
      first_piece_.push_back(to_index(owner_.size()));
    }
    require(slopes.columns() == first_piece_.back(), "the rule needs slopes for each piece");
  }

  Sum new_sum() const { return {grid_, first_piece_, owner_, z_unit_, far_noise_}; }

  // The largest violation of a bound on y. Also stores how far each y can move, for `row_excess`.
  double bound_excess() {
    Sum sum = new_sum();
    double worst = 0;
    for (Index q = 0; q < p_.k(); ++q) {
      slopes_by_y_.for_each(q, [&](Index piece, double slope) { sum.add_piece(piece, slope); });
      const double floor = noise_floor(units_.y[q], 0);
      const Swing swing = sum.drain(floor);
      const bool endless = swing.endless_rise > 0 || swing.endless_fall > 0;
      reach_[q] = endless ? kInfinity : std::max(swing.rise, swing.fall);
      const auto beyond = [&](double lower, double upper, double bound) {
        const double size = std::isinf(bound) ? 0 : noise_floor(units_.y[q], std::abs(bound));
        return excess_of(y_[q], swing, lower, upper, size);
      };
      worst = std::max({worst, beyond(p_.y_lower[q], kInfinity, p_.y_lower[q]),
                        beyond(-kInfinity, p_.y_upper[q], p_.y_upper[q])});
    }
    return worst;
  }

  double row_excess(Index row, Sum& sum) const {
    double rhs = p_.b[row];
    double rhs_swing = 0;
    double cancelling = 0;
    rows_.b_z_rows().for_each(row, [&](Index j, double entry) {
      rhs += entry * grid_.center[j];
      rhs_swing += std::abs(entry) * z_unit_[j];
      cancelling += std::abs(entry * grid_.center[j]);
    });
    const double floor = noise_floor(units_.row[row], std::abs(rhs) + rhs_swing);
    double value = -rhs;
    double size = floor + std::abs(rhs) + kCancellingWeight * cancelling;
    const auto add_term = [&](double term) {
      value += term;
      size += std::abs(term);
    };
    double loose_swing = 0;
    rows_.A_rows().for_each(row, [&](Index i, double entry) { add_term(entry * x_[i]); });
    rows_.for_each_term(
        row, [&](Index j, Index i, double entry) { add_term(entry * x_[i] * grid_.center[j]); });
    rows_.D_rows().for_each(row, [&](Index q, double entry) {
      add_term(entry * y_[q]);
      loose_swing += std::abs(entry) * reach_[q];
    });
    const auto add_data = [&] {
      rows_.b_z_rows().for_each(row, [&](Index j, double entry) { sum.add_line(j, -entry); });
      rows_.for_each_term(row,
                          [&](Index j, Index i, double entry) { sum.add_line(j, entry * x_[i]); });
    };
    const auto sense = p_.sense[row];
    const double lower = sense == kAtMost ? -kInfinity : 0;
    const double upper = sense == kAtLeast ? kInfinity : 0;

    // Most rows hold even if every y takes its own worst value at once. That test is cheap, since
    // it does not sum the slopes piece by piece.
    if (sense != kEqual) {
      add_data();
      const double loose =
          excess_of(value + sense * loose_swing, sum.drain(floor), lower, upper, size);
      if (loose <= 0) return loose;
    }
    add_data();
    rows_.D_rows().for_each(row, [&](Index q, double entry) {
      slopes_by_y_.for_each(
          q, [&](Index piece, double slope) { sum.add_piece(piece, entry * slope); });
    });
    return excess_of(value, sum.drain(floor), lower, upper, size);
  }

  double cost() const {
    double total = dot(x_, p_.c) + dot(y_, p_.d);
    Vector rates;
    for (Index j = 0; j < p_.m(); ++j) {
      if (grid_.of(j).size() == 1) continue;
      rates.clear();
      double terms = 0.1 * units_.cost / z_unit_[j];
      for (Index piece = first_piece_[j]; piece < first_piece_[j + 1]; ++piece) {
        rates.push_back(slopes_.dot(piece, p_.d));
        terms += std::abs(rates.back());
      }
      total += worst_risk(grid_.of(j), rates, grid_.center[j], grid_.mean[j], grid_.std[j],
                          grid_.risk, kInteriorSlopeRounding * terms);
    }
    return total;
  }

 private:
  const Problem& p_;
  const Grid& grid_;
  const Units& units_;
  Values z_unit_, x_, y_;
  const Csc& slopes_;
  Csc slopes_by_y_;
  RowScanner rows_;
  Indices first_piece_{0}, owner_;
  Vector reach_, far_noise_;
};

}  // namespace

PiecewiseCheck check_piecewise(const Problem& problem, const Grid& grid, const Units& units,
                               Values z_unit, Values x, Values intercept, const Csc& slopes,
                               int threads) {
  grid.validate(problem.m());
  require(std::ssize(intercept) == problem.k() && slopes.rows == problem.k() &&
              std::ssize(z_unit) == problem.m() && std::ssize(units.y) == problem.k() &&
              std::ssize(units.row) == problem.l(),
          "the rule and its units must match the problem");
  const double first_stage = check_first_stage(problem, units, x);
  Checker checker(problem, grid, units, z_unit, x, intercept, slopes);
  PiecewiseCheck check{checker.cost(), std::max(first_stage, checker.bound_excess()),
                       Vector(problem.l())};
  std::vector<std::optional<Sum>> sums(std::max(threads, 1));
  parallel_for(check.row_excess.size(), kRowsPerTask, threads,
               [&](std::size_t begin, std::size_t end, int worker) {
                 auto& mine = sums[worker];
                 if (!mine) mine.emplace(checker.new_sum());
                 for (std::size_t row = begin; row < end; ++row) {
                   check.row_excess[row] = checker.row_excess(static_cast<Index>(row), *mine);
                 }
               });
  for (const double excess : check.row_excess) check.violation = std::max(check.violation, excess);
  return check;
}

}  // namespace momentlp
