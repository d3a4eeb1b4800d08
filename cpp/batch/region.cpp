// Reads an item's solution off a region. Regions are made in region_builder.cpp.
#include "batch/region.hpp"

namespace momentlp::batch {

void Region::decide(const Item& item, const Frame& frame, Values parameters,
                    Decision& decision) const {
  using enum Variable::Kind;
  const Problem& p = item.problem();
  decision.x.assign(p.n(), 0);
  decision.y.assign(p.k(), 0);
  Csc& slopes = decision.slopes;
  slopes.rows = p.k();
  slopes.starts.assign(1, 0);
  slopes.indices.clear();
  slopes.values.clear();
  for (const auto& [variable, form] : primal) {
    const auto [kind, index, j] = variable;
    const double value = evaluate(form, parameters);
    if (kind == kX) {
      decision.x[index] = value * frame.units.x[index];
    } else if (kind == kLevel) {
      decision.y[index] += value * frame.units.y[index];
    } else if (value != 0) {
      const double amount = orientation(p, index) * value * frame.units.y[index];
      const double mean = parameters[frame.mean(j)];
      const double span = parameters[frame.span(j)] * frame.span_unit[j];
      decision.y[index] += amount * (kind == kRising ? mean : 1 - mean);
      if (span == 0) continue;
      // The LP's columns come in order of j, then of y.
      while (slopes.columns() < j) slopes.close_column();
      const bool repeated =
          std::ssize(slopes.indices) > slopes.starts.back() && slopes.indices.back() == index;
      if (!repeated) slopes.push(index, 0);
      slopes.values.back() += (kind == kRising ? amount : -amount) / span;
    }
  }
  while (slopes.columns() < p.m()) slopes.close_column();
}

void Region::price(const Item& item, const Frame& frame, Values parameters, Prices& prices) const {
  const Units& units = frame.units;
  prices.X_rows.assign(item.problem().X.rows, 0);
  prices.rows.assign(item.problem().l(), 0);
  prices.cells.clear();
  for (const auto& [constraint, form] : dual) {
    const auto [kind, row, j] = constraint;
    const double value = evaluate(form, parameters) * units.cost;
    if (kind == Constraint::Kind::kX) {
      prices.X_rows[row] = value / units.X_row[row];
    } else if (kind == Constraint::Kind::kMain) {
      prices.rows[row] = value / units.row[row];
    } else {
      // The LP writes a row at the anchor and by t, and the prover at the mean and by z.
      const double at_mean = value / units.row[row] - parameters[frame.mean(j)] * prices.rows[row];
      prices.cells.push_back({j, row, at_mean * parameters[frame.span(j)] * frame.span_unit[j]});
    }
  }
}

}  // namespace momentlp::batch
