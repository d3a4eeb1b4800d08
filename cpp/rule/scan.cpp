#include "rule/scan.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "model/tolerances.hpp"
#include "runtime/budget.hpp"

namespace momentlp {
namespace {

constexpr std::size_t kRowsPerTask = 8192;

struct Scratch {
  Accumulator slope, terms;
};

// The most that each y can move, in either direction.
Vector reach_of(const Box& box, const Csc& slopes) {
  Vector reach(slopes.rows);
  for (Index j = 0; j < slopes.columns(); ++j) {
    const double far = std::max(box.upper[j] - box.mean[j], box.mean[j] - box.lower[j]);
    slopes.for_each(j, [&](Index q, double slope) {
      if (slope != 0) reach[q] += std::abs(slope) * far;
    });
  }
  return reach;
}

}  // namespace

void Box::validate(Index m) const {
  require(std::ssize(lower) == m && std::ssize(upper) == m && std::ssize(mean) == m,
          "the support needs one entry for each z");
}

void Swing::add(const Box& box, Index j, double slope, double terms, double floor, double z_unit) {
  if (terms == 0) return;
  for (const double step : {box.lower[j] - box.mean[j], box.upper[j] - box.mean[j]}) {
    if (std::isfinite(step)) {
      // What is large only at a far end must not excuse a violation elsewhere. So that stretch adds
      // nothing to the size, and is forgiven only the slope's own rounding.
      const double close = std::min(std::abs(step), 2 * z_unit);
      const double beyond_rounding = std::max(std::abs(slope) - kSlopeRounding * terms, 0.0);
      (slope * step > 0 ? rise : fall) +=
          std::abs(slope) * close + beyond_rounding * (std::abs(step) - close);
      size += terms * close / 2;
    } else {
      double& endless = (slope > 0) == (step > 0) ? endless_rise : endless_fall;
      endless = std::max(endless, std::abs(slope) / (terms + floor / z_unit));
    }
  }
}

RowScanner::RowScanner(const Problem& problem)
    : problem_(problem),
      A_rows_(problem.A.transposed()),
      D_rows_(problem.D.transposed()),
      b_z_rows_(problem.b_z.transposed()) {
  Csc terms;
  terms.rows = problem.l();
  for (Index j = 0; j < problem.m(); ++j) {
    problem.A_z.for_each(j, [&](Index row, Index, double value) {
      owner_.push_back(j);
      terms.push(row, value);
      terms.close_column();
    });
  }
  term_rows_ = terms.transposed();
}

std::vector<RowExcess> RowScanner::scan(const Box& box, const Decision& decision, Values row_unit,
                                        Values z_unit, bool ray, int threads) const {
  const Csc slopes_by_y = decision.slopes.transposed();
  const Vector reach = reach_of(box, decision.slopes);
  const double rhs_weight = ray ? 0 : 1;

  const auto scan_row = [&](Index row, Scratch& scratch) {
    const auto add_slope = [&](Index j, double value) {
      scratch.slope.add(j, value);
      scratch.terms.add(j, std::abs(value));
    };
    double rhs = problem_.b[row];
    double rhs_swing = 0;
    double cancelling = 0;
    b_z_rows_.for_each(row, [&](Index j, double value) {
      rhs += value * box.mean[j];
      rhs_swing += std::abs(value) * z_unit[j];
      cancelling += std::abs(value * box.mean[j]);
    });
    const double rhs_size = std::abs(rhs) + rhs_swing;
    const double floor = noise_floor(row_unit[row], rhs_size);
    double value = -rhs_weight * rhs;
    double size = floor + rhs_weight * (std::abs(rhs) + kCancellingWeight * cancelling);
    const auto add_term = [&](double term) {
      value += term;
      size += std::abs(term);
    };
    A_rows_.for_each(row,
                     [&](Index column, double entry) { add_term(entry * decision.x[column]); });
    double loose_swing = 0;
    D_rows_.for_each(row, [&](Index q, double entry) {
      add_term(entry * decision.y[q]);
      loose_swing += std::abs(entry) * reach[q];
    });
    const std::int8_t sense = problem_.sense[row];

    // Most rows hold even if every term moves against them at once, which needs no merging.
    if (sense != kEqual && term_rows_.count(row) == 0) {
      double worst = sense * value + loose_swing;
      b_z_rows_.for_each(row, [&](Index j, double entry) {
        if (!ray)
          worst +=
              entry * sense * (box.mean[j] - (entry * sense > 0 ? box.lower[j] : box.upper[j]));
      });
      if (worst <= 0) return RowExcess{0, size, rhs_size};
    }

    if (!ray) b_z_rows_.for_each(row, [&](Index j, double entry) { add_slope(j, -entry); });
    for_each_term(row, [&](Index j, Index column, double entry) {
      add_term(entry * decision.x[column] * box.mean[j]);
      add_slope(j, entry * decision.x[column]);
    });
    D_rows_.for_each(row, [&](Index q, double entry) {
      slopes_by_y.for_each(q, [&](Index j, double slope) { add_slope(j, entry * slope); });
    });
    Swing swing;
    scratch.slope.drain([&](Index j, double slope) {
      swing.add(box, j, slope, scratch.terms[j], floor, z_unit[j]);
    });
    scratch.terms.drain([](Index, double) {});
    size += swing.size;
    const double above = std::max(value + swing.rise, swing.endless_rise * size);
    const double below = std::max(swing.fall - value, swing.endless_fall * size);
    const double excess = std::max(sense == kAtLeast ? 0 : above, sense == kAtMost ? 0 : below);
    return std::isfinite(value + size) ? RowExcess{excess, size, rhs_size}
                                       : RowExcess{kInfinity, 1, rhs_size};
  };

  std::vector<RowExcess> result(problem_.l());
  threads = std::clamp(threads, 1, static_cast<int>(result.size() / kRowsPerTask) + 1);
  std::vector<std::optional<Scratch>> scratch(threads);
  parallel_for(result.size(), kRowsPerTask, threads,
               [&](std::size_t begin, std::size_t end, int worker) {
                 auto& mine = scratch[worker];
                 if (!mine) mine = Scratch{Accumulator(problem_.m()), Accumulator(problem_.m())};
                 for (std::size_t row = begin; row < end; ++row) {
                   result[row] = scan_row(static_cast<Index>(row), *mine);
                 }
               });
  return result;
}

}  // namespace momentlp
