#include "batch/frame.hpp"

#include <cmath>
#include <utility>

namespace momentlp::batch {
namespace {

Frame::Ends ends_of(const Box& box, Index j) {
  using enum Frame::Ends;
  if (std::isfinite(box.lower[j])) return std::isfinite(box.upper[j]) ? kBoth : kLower;
  return std::isfinite(box.upper[j]) ? kUpper : kNone;
}

// The anchor and the span. An endless z spans one unit, and a free one has no anchor of its own.
std::pair<double, double> place(const Box& box, Index j, double unit, double free_anchor) {
  switch (ends_of(box, j)) {
    case Frame::Ends::kBoth:
      return {box.lower[j], box.upper[j] - box.lower[j]};
    case Frame::Ends::kLower:
      return {box.lower[j], unit};
    case Frame::Ends::kUpper:
      return {box.upper[j], -unit};
    default:
      return {free_anchor, unit};
  }
}

}  // namespace

Frame::Frame(const Item& reference)
    : units(standardise(reference.problem(), reference.box().mean, reference.z_unit()).units),
      span_unit(reference.z_unit()),
      d_(c(reference.problem().n())),
      rhs_(to_index(d_ + reference.problem().d.size())),
      span_(to_index(rhs_ + reference.problem().b.size())),
      mean_(to_index(span_ + span_unit.size())) {
  to_index(mean_ + span_unit.size());  // The number of parameters.
  const Box& box = reference.box();
  for (Index j = 0; j < reference.problem().m(); ++j) {
    if (span_unit[j] == 0) span_unit[j] = box.mean[j] == 0 ? 1 : std::abs(box.mean[j]);
    const auto [anchor, length] = place(box, j, span_unit[j], box.mean[j]);
    ends.push_back(ends_of(box, j));
    anchor_of_matrix.push_back(anchor);
    span_of_matrix.push_back(length);
  }
}

bool Frame::parametrise(const Item& item, Vector& parameters) const {
  const Problem& p = item.problem();
  const Box& box = item.box();
  parameters.resize(mean(p.m()));
  parameters[kOne] = 1;
  for (Index at = 0; at < p.n(); ++at) parameters[c(at)] = p.c[at] * units.x[at] / units.cost;
  for (Index q = 0; q < p.k(); ++q) parameters[d(q)] = p.d[q] * units.y[q] / units.cost;
  for (Index row = 0; row < p.l(); ++row) parameters[rhs(row)] = p.b[row];
  for (Index j = 0; j < p.m(); ++j) {
    const bool fixed = moves_matrix(p, j);
    const auto placed = place(box, j, span_unit[j], fixed ? anchor_of_matrix[j] : box.mean[j]);
    if (ends_of(box, j) != ends[j]) return false;
    if (fixed && placed != std::pair{anchor_of_matrix[j], span_of_matrix[j]}) return false;
    const double anchor = placed.first;
    const double length = placed.second;
    parameters[span(j)] = length / span_unit[j];
    // A slope on a t that moves nothing gains nothing, wherever the mean of that t is.
    parameters[mean(j)] = length == 0 ? 0.5 : (box.mean[j] - anchor) / length;
    p.b_z.for_each(j, [&](Index row, double value) { parameters[rhs(row)] += value * anchor; });
  }
  for (Index row = 0; row < p.l(); ++row) parameters[rhs(row)] /= units.row[row];
  double sum = 0;
  for (const double parameter : parameters) sum += parameter;
  return std::isfinite(sum);
}

}  // namespace momentlp::batch
