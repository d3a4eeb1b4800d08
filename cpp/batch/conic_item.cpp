#include "batch/conic_item.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace momentlp::batch {
namespace {

// These are as in the single solve, in standard units.
constexpr double kVastSecondMoment = 1e6;
constexpr double kCostSize = 128;
constexpr double kSlopeNoise = 1e-11;
constexpr double kDualTolerance = 1e-6;
constexpr double kUnearned = 1e-7;

CscBuffer room_for(Csc& matrix, std::int64_t rows, std::int64_t columns, std::int64_t entries) {
  matrix.rows = to_index(rows);
  matrix.starts.resize(columns + 1);
  matrix.indices.resize(entries);
  matrix.values.resize(entries);
  return {matrix.starts.data(), matrix.indices.data(), matrix.values.data()};
}

bool same_pattern(const Csc& a, const Csc& b) {
  return a.rows == b.rows && a.starts == b.starts && a.indices == b.indices;
}

bool all_finite(const Vector& values) {
  return std::ranges::all_of(values, [](double value) { return std::isfinite(value); });
}

}  // namespace

ConicItem::ConicItem(Problem problem, Tolerances tolerances)
    : item_(std::move(problem)), tolerances_(tolerances) {}

bool ConicItem::write(const Tables& tables, Index position, std::int64_t most_entries) {
  tables.validate(item_.problem());
  require(position >= 0 && position < tables.size, "the position lies outside the batch");
  written_ = false;
  if (!item_.load(tables, position)) return false;
  const Box& box = item_.box();
  Standard standard;
  try {
    standard = standardise(item_.problem(), box.mean, item_.z_unit());
  } catch (const std::invalid_argument&) {
    return false;
  }
  units_ = std::move(standard.units);
  units_.cost /= kCostSize;
  for (Vector* costs : {&standard.problem.c, &standard.problem.d}) {
    for (double& cost : *costs) cost *= kCostSize;
  }

  const Index m = item_.problem().m();
  Vector lower(m), upper(m), second(m);
  const Vector mean(m);
  moving_.clear();
  for (Index j = 0; j < m; ++j) {
    const double radius = item_.z_unit()[j] > 0 ? item_.z_unit()[j] : 1;
    lower[j] = (box.lower[j] - box.mean[j]) / radius;
    upper[j] = (box.upper[j] - box.mean[j]) / radius;
    second[j] = tables.variance(position, j) / radius / radius;
    if (!(second[j] <= kVastSecondMoment)) second[j] = kInfinity;
    if (lower[j] != upper[j]) moving_.push_back(j);
  }
  const Family family{lower, upper, mean, second};
  const LinearForm form(standard.problem, family, {});
  const LinearForm::Size& size = form.size();
  // ECOS refuses a matrix that has rows and no entries.
  if (size.G_entries + size.A_entries > most_entries || size.G_entries == 0 ||
      (size.equalities > 0 && size.A_entries == 0)) {
    return false;
  }
  fill(form, standard.problem, family);
  const ConeProgram& p = program_;
  written_ = all_finite(p.c) && all_finite(p.h) && all_finite(p.b) && all_finite(p.G.values) &&
             all_finite(p.A.values);
  return written_;
}

void ConicItem::fill(const LinearForm& form, const Problem& standard, const Family& family) {
  const LinearForm::Size& size = form.size();
  const std::int64_t rows = size.linear + 3 * size.cones;
  ConeProgram next{Vector(size.columns), Vector(rows), Vector(size.equalities), {}, {},
                   to_index(size.linear)};
  form.write(standard, family,
             {next.c.data(), next.h.data(), next.b.data(),
              room_for(next.G, rows, size.columns, size.G_entries),
              room_for(next.A, size.equalities, size.columns, size.A_entries)});
  if (next.linear != program_.linear || !same_pattern(next.G, program_.G) ||
      !same_pattern(next.A, program_.A)) {
    ++pattern_version_;
  }
  program_ = std::move(next);
  rule_start_ = form.start(LinearForm::kY);
  block_size_ = (form.start(LinearForm::kV0) - rule_start_) / (std::ssize(moving_) + 1);
}

bool ConicItem::accept(Values primal, Values equality_duals, Values cone_duals) {
  require(written_ && primal.size() == program_.c.size() &&
              equality_duals.size() == program_.b.size() && cone_duals.size() == program_.h.size(),
          "the answer must match the program");
  const double cost = std::inner_product(primal.begin(), primal.end(), program_.c.begin(), 0.0);
  const double floor = 1e-2 * item_.units().cost / units_.cost;
  if (unearned(primal, equality_duals, cone_duals) > kUnearned * std::max(std::abs(cost), floor)) {
    return false;
  }
  Decision decision = decision_of(primal);
  const auto bound = [&] { return units_.cost * dual_bound(primal, equality_duals, cone_duals); };
  return item_.accept(decision, bound, tolerances_, answers_);
}

Decision ConicItem::decision_of(Values primal) const {
  const Problem& p = item_.problem();
  Decision decision{Vector(p.n()), Vector(p.k()), {}};
  for (Index column = 0; column < p.n(); ++column) {
    decision.x[column] = primal[column] * units_.x[column];
  }
  Values block = primal.subspan(rule_start_);
  for (Index q = 0; q < p.k(); ++q) decision.y[q] = block[q] * units_.y[q];
  Csc& slopes = decision.slopes;
  slopes.rows = p.k();
  for (const Index j : moving_) {
    while (slopes.columns() < j) slopes.close_column();
    block = block.subspan(block_size_);
    for (Index q = 0; q < p.k(); ++q) {
      if (std::abs(block[q]) < kSlopeNoise) continue;
      slopes.push(q, block[q] * units_.y[q] / item_.z_unit()[j]);
    }
  }
  while (slopes.columns() < p.m()) slopes.close_column();
  return decision;
}

// Under a high penalty, a breach too small for the check can still buy much. This is how much.
double ConicItem::unearned(Values primal, Values equality_duals, Values cone_duals) const {
  Vector slack = program_.h, missing = program_.b;
  program_.G.multiply_add(primal, -1, slack);
  program_.A.multiply_add(primal, -1, missing);
  double gain =
      std::abs(std::inner_product(missing.begin(), missing.end(), equality_duals.begin(), 0.0));
  for (Index row = 0; row < program_.linear; ++row) {
    gain += cone_duals[row] * std::max(-slack[row], 0.0);
  }
  return gain;
}

// The duals' value, less what their residual could hide at the primal point.
double ConicItem::dual_bound(Values primal, Values equality_duals, Values cone_duals) const {
  const ConeProgram& p = program_;
  for (Index row = 0; row < p.G.rows; row += row < p.linear ? 1 : 3) {
    const double least = row < p.linear ? 0 : std::hypot(cone_duals[row + 1], cone_duals[row + 2]);
    if (!(cone_duals[row] >= least - kDualTolerance)) return -kInfinity;
  }
  double bound = 0;
  for (Index row = 0; row < p.G.rows; ++row) bound -= p.h[row] * cone_duals[row];
  for (Index row = 0; row < p.A.rows; ++row) bound -= p.b[row] * equality_duals[row];
  for (Index column = 0; column < p.G.columns(); ++column) {
    double residual = p.c[column];
    double size = 1;
    const auto pull = [&](const Csc& matrix, Values duals) {
      matrix.for_each(column, [&](Index row, double value) {
        residual += value * duals[row];
        size += std::abs(value * duals[row]);
      });
    };
    pull(p.G, cone_duals);
    pull(p.A, equality_duals);
    if (!(std::abs(residual) <= kDualTolerance * size)) return -kInfinity;
    bound -= std::abs(residual * primal[column]);
  }
  return bound;
}

}  // namespace momentlp::batch
