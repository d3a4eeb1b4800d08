#include "rule/check.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

// The relative violation of lower <= value <= upper, where the value moves by `swing`.
double violation_of(double value, const Swing& swing, double lower, double upper, double unit) {
  if (!std::isfinite(value + swing.size)) return kInfinity;
  const auto relative = [&](double excess, double bound) {
    return excess / (swing.size + std::abs(bound) + noise_floor(unit, std::abs(bound)));
  };
  double worst = 0;
  if (std::isfinite(lower)) {
    worst = std::max({worst, relative(lower - value + swing.fall, lower), swing.endless_fall});
  }
  if (std::isfinite(upper)) {
    worst = std::max({worst, relative(value + swing.rise - upper, upper), swing.endless_rise});
  }
  return worst;
}

}  // namespace

double check_first_stage(const Problem& problem, const Units& units, Values x) {
  require(std::ssize(x) == problem.n() && std::ssize(units.x) == problem.n() &&
              std::ssize(units.X_row) == problem.X.rows,
          "x and its units must match the problem");
  double worst = 0;
  Vector value(problem.X.rows);
  std::vector<Swing> terms(problem.X.rows);
  for (Index column = 0; column < problem.n(); ++column) {
    worst = std::max(worst, violation_of(x[column], {}, problem.x_lower[column],
                                         problem.x_upper[column], units.x[column]));
    if (problem.integer[column] != 0) {
      worst = std::max(worst, std::abs(x[column] - std::round(x[column])));
    }
    problem.X.for_each(column, [&](Index row, double entry) {
      value[row] += entry * x[column];
      terms[row].size += std::abs(entry * x[column]);
    });
  }
  for (Index row = 0; row < problem.X.rows; ++row) {
    worst = std::max(worst, violation_of(value[row], terms[row], problem.X_lower[row],
                                         problem.X_upper[row], units.X_row[row]));
  }
  return worst;
}

Check check_linear(const Problem& problem, const RowScanner& scanner, const Box& box,
                   const Units& units, Values z_unit, Values x, Values intercept, const Csc& slopes,
                   int threads) {
  box.validate(problem.m());
  require(std::ssize(intercept) == problem.k() && slopes.rows == problem.k() &&
              slopes.columns() == problem.m() && std::ssize(z_unit) == problem.m() &&
              std::ssize(units.y) == problem.k() && std::ssize(units.row) == problem.l(),
          "the rule and its units must match the problem");
  Check check{0, check_first_stage(problem, units, x)};
  Decision decision{{x.begin(), x.end()}, {intercept.begin(), intercept.end()}, slopes};
  slopes.multiply_add(box.mean, 1, decision.y);

  std::vector<Swing> swings(problem.k());
  for (Index j = 0; j < problem.m(); ++j) {
    slopes.for_each(j, [&](Index q, double slope) {
      if (slope != 0 && problem.hides(q, j)) check.violation = kInfinity;
      swings[q].add(box, j, slope, std::abs(slope), noise_floor(units.y[q], 0), z_unit[j]);
      swings[q].size += kCancellingWeight * std::abs(slope * box.mean[j]);
    });
  }
  for (Index q = 0; q < problem.k(); ++q) {
    check.violation = std::max(
        check.violation,
        violation_of(decision.y[q], swings[q], problem.y_lower[q], problem.y_upper[q], units.y[q]));
  }
  for (const RowExcess& row : scanner.scan(box, decision, units.row, z_unit, false, threads)) {
    check.violation = std::max(check.violation, row.relative());
  }
  check.cost = std::inner_product(x.begin(), x.end(), problem.c.begin(), 0.0) +
               std::inner_product(decision.y.begin(), decision.y.end(), problem.d.begin(), 0.0);
  return check;
}

}  // namespace momentlp
