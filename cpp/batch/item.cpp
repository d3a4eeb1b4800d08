#include "batch/item.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/gap.hpp"

namespace momentlp::batch {
namespace {

void append(auto& to, const auto& from) { to.insert(to.end(), from.begin(), from.end()); }

}  // namespace

Item::Item(Problem problem) : problem_(std::move(problem)), scanner_(problem_) {}

bool Item::load(const Tables& tables, Index position) {
  if (!tables.is_plain(position)) return false;
  position_ = position;
  const auto copy = [&](Vector& to, const Table& from) {
    to.assign(from[position].begin(), from[position].end());
  };
  copy(box_.lower, tables.lower);
  copy(box_.upper, tables.upper);
  copy(box_.mean, tables.mean);
  copy(problem_.b, tables.b);
  copy(problem_.c, tables.c);
  copy(problem_.d, tables.d);
  for (Vector* costs : {&problem_.c, &problem_.d}) {
    for (double& cost : *costs) cost *= tables.cost_sign;
  }
  z_unit_.resize(problem_.m());
  for (Index j = 0; j < problem_.m(); ++j) {
    const double deviation = std::sqrt(tables.variance(position, j));
    z_unit_[j] = radius_of(box_.lower[j], box_.upper[j], box_.mean[j], deviation);
  }
  if (!refresh_units()) return false;
  for (const auto& [j, radius] : widened_) z_unit_[j] = radius;
  return true;
}

bool Item::refresh_units() {
  sizes_ = problem_.b;
  problem_.b_z.multiply_add(box_.mean, 1, sizes_);
  append(sizes_, problem_.c);
  append(sizes_, problem_.d);
  for (double& size : sizes_) size = std::abs(size);
  for (Index j = 0; j < problem_.m(); ++j) {
    problem_.b_z.for_each(
        j, [&](Index row, double value) { sizes_[row] += std::abs(value) * z_unit_[j]; });
    if (moves_matrix(problem_, j)) sizes_.push_back(std::abs(box_.mean[j]) + z_unit_[j]);
    sizes_.push_back(std::isinf(box_.upper[j] - box_.lower[j]) ? z_unit_[j] : 0);
  }
  sizes_.push_back(1);  // Never empty, so that the first item always gets units.
  const auto near = [](double a, double b) { return a <= kMostDrift * b && b <= kMostDrift * a; };
  if (std::ranges::equal(sizes_, sizes_of_units_, near)) return true;
  try {
    Standard standard = standardise_visibly(problem_, box_.lower, box_.upper, box_.mean, z_unit_);
    units_ = std::move(standard.units);
    units_.cost *= cost_floor(standard.problem);
    widened_.clear();
    for (Index j = 0; j < problem_.m(); ++j) {
      if (standard.radius[j] != z_unit_[j]) widened_.emplace_back(j, standard.radius[j]);
    }
  } catch (const std::invalid_argument&) {
    return false;
  }
  for (Vector* units : {&units_.x, &units_.y, &units_.row, &units_.X_row}) {
    for (double& unit : *units) unit /= kMostDrift;
  }
  units_.cost /= kMostDrift * kMostDrift;  // Amounts and prices may both have drifted.
  sizes_of_units_ = sizes_;
  return true;
}

Check Item::check_decision(Decision& decision) {
  for (Index column = 0; column < problem_.n(); ++column) {
    double& x = decision.x[column];
    x = std::min(std::max(x, problem_.x_lower[column]), problem_.x_upper[column]) + 0.0;
  }
  intercept_ = decision.y;
  decision.slopes.multiply_add(box_.mean, -1, intercept_);
  return check_linear(problem_, scanner_, box_, units_, z_unit_, decision.x, intercept_,
                      decision.slopes, 1);
}

bool Item::record(const Decision& decision, double cost, double bound, double tol,
                  Answers& answers) const {
  // A bound above the cost is no proof either: one of the two is wrong.
  if (!gap_closed(bound, cost, tol, units_.cost) || !gap_closed(cost, bound, tol, units_.cost)) {
    return false;
  }
  answers.positions.push_back(position_);
  answers.cost.push_back(cost);
  answers.bound.push_back(bound);
  answers.cost_floor.push_back(units_.cost);
  append(answers.x, decision.x);
  append(answers.intercepts, intercept_);
  append(answers.rows, decision.slopes.indices);
  append(answers.values, decision.slopes.values);
  for (Index j = 0; j < problem_.m(); ++j) {
    answers.columns.insert(answers.columns.end(), decision.slopes.count(j), j);
  }
  answers.starts.push_back(to_index(answers.values.size()));
  return true;
}

Indices Item::violated_rows(const Decision& decision, double share, double margin) {
  const Vector b = problem_.b;
  for (Index row = 0; row < problem_.l(); ++row) {
    problem_.b[row] -= problem_.sense[row] * margin * std::max(sizes_[row], units_.row[row]);
  }
  const auto scanned = scanner_.scan(box_, decision, units_.row, z_unit_, false, 1);
  problem_.b = b;
  Indices rows;
  for (Index row = 0; row < problem_.l(); ++row) {
    if (scanned[row].relative() > share) rows.push_back(row);
  }
  std::ranges::stable_sort(rows, {}, [&](Index row) { return -scanned[row].relative(); });
  return rows;
}

}  // namespace momentlp::batch
