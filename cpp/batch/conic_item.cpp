#include "batch/conic_item.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <stdexcept>
#include <utility>

#include "model/gap.hpp"
#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

CscBuffer room_for(Csc& matrix, std::int64_t rows, std::int64_t columns, std::int64_t entries) {
  matrix.rows = to_index(rows);
  matrix.starts.resize(columns + 1);
  matrix.indices.resize(entries);
  matrix.values.resize(entries);
  return {matrix.starts.data(), matrix.indices.data(), matrix.values.data()};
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
  if (size.G_entries + size.A_entries > most_entries) return false;
  fill(form, standard.problem, family);
  const ConeProgram& p = program_;
  // ECOS refuses a matrix that has rows and no entries.
  if (p.G.values.empty() || (p.A.rows > 0 && p.A.values.empty())) return false;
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
  condenser_ = Condenser(std::move(next));
  program_ = condenser_.condensed();
  rule_start_ = form.start(LinearForm::kY);
  block_size_ = (form.start(LinearForm::kV0) - rule_start_) / (std::ssize(moving_) + 1);
}

bool ConicItem::accept(Values primal, Values equality_duals, Values cone_duals) {
  require(written_, "no program is waiting for an answer");
  const Appraisal worth = appraise(program_, primal, equality_duals, cone_duals);
  const double floor = item_.units().cost / units_.cost;
  if (worth.violation_gain > kCostOfViolations * cost_scale(worth.cost, floor)) return false;
  Decision decision = decision_of(condenser_.expand(primal));
  const auto bound = [&] { return units_.cost * worth.bound; };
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
      if (std::abs(block[q]) < kInteriorNoise) continue;
      slopes.push(q, block[q] * units_.y[q] / item_.z_unit()[j]);
    }
  }
  while (slopes.columns() < p.m()) slopes.close_column();
  return decision;
}

}  // namespace momentlp::batch
