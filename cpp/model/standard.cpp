#include "model/standard.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/equilibration.hpp"
#include "model/tolerances.hpp"

namespace momentlp {
namespace {

constexpr double kWide = 1000;
// A radius divided by a smaller entry than this could overflow.
constexpr double kLeastEntry = 1e-200;

// constant += slopes * center, then slopes *= radius.
void substitute(Vector& constant, Csc& slopes, Values center, Values radius) {
  Vector size(constant.size());
  Csc scaled;
  scaled.rows = slopes.rows;
  for (Index j = 0; j < slopes.columns(); ++j) {
    slopes.for_each(j, [&](Index row, double value) {
      constant[row] += value * center[j];
      size[row] += std::abs(value * center[j]);
      if (value * radius[j] != 0) scaled.push(row, value * radius[j]);
    });
    scaled.close_column();
  }
  for (std::size_t row = 0; row < size.size(); ++row) {
    if (std::abs(constant[row]) < kDataRounding * size[row]) constant[row] = 0;
  }
  slopes = std::move(scaled);
}

void substitute(Csc& A, Terms& A_z, Values center, Values radius) {
  if (A_z.values.empty()) return;
  std::vector<std::vector<std::pair<Index, double>>> entries(A.columns());
  Terms scaled;
  for (Index j = 0; j < std::ssize(center); ++j) {
    A_z.for_each(j, [&](Index row, Index column, double value) {
      entries[column].emplace_back(row, value * center[j]);
      if (value * radius[j] == 0) return;
      scaled.rows.push_back(row);
      scaled.columns.push_back(column);
      scaled.values.push_back(value * radius[j]);
    });
    scaled.starts.push_back(to_index(scaled.values.size()));
  }
  Csc sum;
  sum.rows = A.rows;
  for (Index column = 0; column < A.columns(); ++column) {
    auto& list = entries[column];
    A.for_each(column, [&](Index row, double value) { list.emplace_back(row, value); });
    std::sort(list.begin(), list.end());
    for (auto entry = list.begin(); entry != list.end();) {
      const Index row = entry->first;
      double total = 0;
      double size = 0;
      for (; entry != list.end() && entry->first == row; ++entry) {
        total += entry->second;
        size += std::abs(entry->second);
      }
      if (std::abs(total) > kDataRounding * size) sum.push(row, total);
    }
    sum.close_column();
  }
  A = std::move(sum);
  A_z = std::move(scaled);
}

void scale(Csc& matrix, const Vector& row_unit, const Vector* column_unit) {
  for (Index column = 0; column < matrix.columns(); ++column) {
    const double factor = column_unit != nullptr ? (*column_unit)[column] : 1;
    for (Index at = matrix.starts[column]; at < matrix.starts[column + 1]; ++at) {
      matrix.values[at] *= factor / row_unit[matrix.indices[at]];
    }
  }
}

void scale(Terms& terms, const Vector& row_unit, const Vector& column_unit) {
  for (std::size_t at = 0; at < terms.values.size(); ++at) {
    terms.values[at] *= column_unit[terms.columns[at]] / row_unit[terms.rows[at]];
  }
}

void divide(Vector& values, const Vector& unit) {
  for (std::size_t at = 0; at < values.size(); ++at) values[at] /= unit[at];
}

Vector price_units(const Vector& unit, double cost) {
  Vector result(unit.size(), cost);
  divide(result, unit);
  return result;
}

void apply(const Units& units, Problem& p) {
  scale(p.A, units.row, &units.x);
  scale(p.D, units.row, &units.y);
  scale(p.X, units.X_row, &units.x);
  scale(p.b_z, units.row, nullptr);
  scale(p.A_z, units.row, units.x);
  scale(p.D_z, units.row, units.y);
  const Vector y_price = price_units(units.y, units.cost);
  scale(p.d_z, y_price, nullptr);
  divide(p.d, y_price);
  divide(p.c, price_units(units.x, units.cost));
  divide(p.b, units.row);
  for (Vector* bound : {&p.x_lower, &p.x_upper}) divide(*bound, units.x);
  for (Vector* bound : {&p.y_lower, &p.y_upper}) divide(*bound, units.y);
  for (Vector* bound : {&p.X_lower, &p.X_upper}) divide(*bound, units.X_row);
}

double typical_size(double lower, double upper, double mean, double deviation) {
  const double nearer = std::min(mean - lower, upper - mean);
  return std::max({nearer, std::abs(mean), std::isfinite(deviation) ? deviation : 0});
}

// The least size that is not 0, or 1 if that is less.
double smallest(std::initializer_list<const Vector*> vectors) {
  double least = 1;
  for (const Vector* values : vectors) {
    for (const double value : *values) {
      if (value != 0) least = std::min(least, std::abs(value));
    }
  }
  return least;
}

}  // namespace

bool is_wide(double lower, double upper, double mean, double deviation) {
  const double half = upper / 2 - lower / 2;
  const double typical = typical_size(lower, upper, mean, deviation);
  return std::isfinite(half) && typical > 0 && half > kWide * typical;
}

double radius_of(double lower, double upper, double mean, double deviation) {
  if (is_wide(lower, upper, mean, deviation)) return typical_size(lower, upper, mean, deviation);
  if (const double half = upper / 2 - lower / 2; std::isfinite(half)) return half;
  for (const double size : {deviation, std::min(mean - lower, upper - mean), std::abs(mean)}) {
    if (size > 0 && std::isfinite(size)) return size;
  }
  return 1;
}

Standard standardise(Problem problem, Values center, Values radius) {
  require(std::ssize(center) == problem.m() && std::ssize(radius) == problem.m(),
          "center and radius need one entry for each z");
  substitute(problem.b, problem.b_z, center, radius);
  substitute(problem.d, problem.d_z, center, radius);
  substitute(problem.A, problem.A_z, center, radius);
  substitute(problem.D, problem.D_z, center, radius);
  bool finite = true;
  for (const Vector* values :
       {&problem.c, &problem.d, &problem.b, &problem.A.values, &problem.D.values, &problem.X.values,
        &problem.b_z.values, &problem.d_z.values, &problem.A_z.values, &problem.D_z.values}) {
    for (const double value : *values) finite = finite && std::isfinite(value);
  }
  require(finite, "the problem's data overflow at the given z");
  Units units = choose_units(problem);
  apply(units, problem);
  return {std::move(problem), std::move(units), {radius.begin(), radius.end()}};
}

Standard standardise_visibly(const Problem& problem, Values lower, Values upper, Values mean,
                             Values radius, double faint) {
  require(std::ssize(lower) == problem.m() && std::ssize(upper) == problem.m(),
          "the support needs two ends for each z");
  Standard standard = standardise(problem, mean, radius);
  bool widened = false;
  for (Index j = 0; j < problem.m(); ++j) {
    if (std::isfinite(upper[j] - lower[j])) continue;
    double largest = 0;
    const auto note = [&](double value) { largest = std::max(largest, std::abs(value)); };
    standard.problem.b_z.for_each(j, [&](Index, double value) { note(value); });
    standard.problem.A_z.for_each(j, [&](Index, Index, double value) { note(value); });
    if (largest > kLeastEntry && largest < faint) {
      standard.radius[j] /= largest;
      widened = true;
    }
  }
  if (widened) return standardise(problem, mean, standard.radius);
  return standard;
}

double cost_floor(const Problem& standard) {
  const Problem& p = standard;
  const double amount = smallest({&p.b, &p.b_z.values, &p.X_lower, &p.X_upper, &p.x_lower,
                                  &p.x_upper, &p.y_lower, &p.y_upper});
  return std::min(100 * smallest({&p.c, &p.d, &p.d_z.values}) * amount, 1.0);
}

}  // namespace momentlp
