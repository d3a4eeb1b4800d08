#include "batch/bound.hpp"

#include <algorithm>
#include <cmath>

#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

// The least that those terms count for, as a share of the variable's unit price.
constexpr double kLeastTerms = 1e-2;
// The most, as a multiple of its own price: huge prices that cancel must not hide a real gain.
constexpr double kMostTerms = 1e3;

// No feasible rule has a slope toward an infinite end, so any price on such a slope is allowed.
double allowance(double price, double step) { return std::isinf(step) ? kInfinity : price * step; }

}  // namespace

void Prover::Sum::add(double term) {
  value += term;
  size += std::abs(term);
}

double Prover::lower_bound(Prices& prices) { return lagrangian(prices, true).value; }

bool Prover::proves_infeasible(Prices& prices) {
  const Sum total = lagrangian(prices, false);
  double size = total.size;
  for (std::size_t row = 0; row < prices.rows.size(); ++row) {
    size += std::abs(prices.rows[row]) * item_.units().row[row];
  }
  return total.value > kInfeasibilityMargin * size;
}

Prover::Sum Prover::lagrangian(Prices& prices, bool with_costs) {
  const Problem& p = item_.problem();
  const Units& units = item_.units();
  const auto start = [&](std::vector<Sum>& reduced, const Vector& costs, const Vector& unit) {
    reduced.resize(costs.size());
    for (std::size_t at = 0; at < costs.size(); ++at) {
      reduced[at] = {};
      if (!with_costs) continue;
      reduced[at] = {costs[at], std::abs(costs[at]) + kLeastTerms * units.cost / unit[at]};
    }
  };
  start(x_cost_, p.c, units.x);
  start(y_cost_, p.d, units.y);
  Sum total;
  price_rows(prices, total);
  const auto limit = [&](std::vector<Sum>& reduced, const Vector& costs, const Vector& unit) {
    for (std::size_t at = 0; with_costs && at < costs.size(); ++at) {
      const double own = std::abs(costs[at]) + units.cost / unit[at];
      reduced[at].size = std::min(reduced[at].size, kMostTerms * own);
    }
  };
  limit(y_cost_, p.d, units.y);
  limit(x_cost_, p.c, units.x);

  cap_price_.resize(p.k());
  for (Index q = 0; q < p.k(); ++q) {
    Sum& cost = y_cost_[q];
    if (std::abs(cost.value) <= kBasisRounding * cost.size) cost.value = 0;
    cap_price_[q] = std::max(-cost.value, 0.0);
  }
  for (auto begin = prices.cells.begin(); begin != prices.cells.end();) {
    const auto end = std::find_if(begin, prices.cells.end(),
                                  [&](const CellPrice& cell) { return cell.j != begin->j; });
    if (!price_cells({begin, end}, prices, total)) return {-kInfinity, 0};
    begin = end;
  }

  // A price on an infinite bound makes the total -infinity.
  for (Index q = 0; q < p.k(); ++q) {
    const double floor_price = y_cost_[q].value + cap_price_[q];
    if (floor_price > 0) total.add(floor_price * p.y_lower[q]);
    if (cap_price_[q] > 0) total.add(-cap_price_[q] * p.y_upper[q]);
  }
  for (Index column = 0; column < p.n(); ++column) {
    const auto [cost, size] = x_cost_[column];
    if (std::abs(cost) <= kBasisRounding * size) continue;
    total.add(cost * (cost > 0 ? p.x_lower[column] : p.x_upper[column]));
  }
  return total;
}

void Prover::price_rows(Prices& prices, Sum& total) {
  const Problem& p = item_.problem();
  const RowScanner& by_row = item_.scanner();
  const Vector& mean = item_.box().mean;
  for (Index row = 0; row < p.X.rows; ++row) {
    double& price = prices.X_rows[row];
    const double side = price > 0 ? p.X_lower[row] : p.X_upper[row];
    if (std::isinf(side)) price = 0;
    if (price != 0) total.add(price * side);
  }
  for (Index column = 0; column < p.n(); ++column) {
    p.X.for_each(
        column, [&](Index row, double value) { x_cost_[column].add(-prices.X_rows[row] * value); });
  }
  for (Index row = 0; row < p.l(); ++row) {
    if (prices.rows[row] * p.sense[row] > 0) prices.rows[row] = 0;
    const double price = prices.rows[row];
    if (price == 0) continue;
    total.add(price * p.b[row]);
    by_row.b_z_rows().for_each(row,
                               [&](Index j, double value) { total.add(price * value * mean[j]); });
    by_row.A_rows().for_each(
        row, [&](Index column, double value) { x_cost_[column].add(-price * value); });
    by_row.D_rows().for_each(row, [&](Index q, double value) { y_cost_[q].add(-price * value); });
    by_row.for_each_term(row, [&](Index j, Index column, double value) {
      x_cost_[column].add(-price * value * mean[j]);
    });
  }
}

// A slope moves its variable away from each bound, which is charged at that bound's price. The
// charge must cover what the cells' prices would gain from the slope.
bool Prover::price_cells(std::span<CellPrice> cells, const Prices& prices, Sum& total) {
  const Problem& p = item_.problem();
  const RowScanner& by_row = item_.scanner();
  const Index j = cells.front().j;
  const double down = item_.box().mean[j] - item_.box().lower[j];
  const double up = item_.box().upper[j] - item_.box().mean[j];
  for (CellPrice& cell : cells) {
    if (const double sense = p.sense[cell.row]; sense != 0) {
      const double slack = std::abs(prices.rows[cell.row]);
      cell.price =
          sense * std::clamp(sense * cell.price, -allowance(slack, up), allowance(slack, down));
    }
    by_row.b_z_rows().for_each(cell.row, [&](Index owner, double value) {
      if (owner == j) total.add(cell.price * value);
    });
    by_row.for_each_term(cell.row, [&](Index owner, Index column, double value) {
      if (owner == j) x_cost_[column].add(-cell.price * value);
    });
    by_row.D_rows().for_each(cell.row, [&](Index q, double value) {
      gain_.add(q, cell.price * value);
      gain_size_.add(q, std::abs(cell.price * value));
    });
  }
  bool covered = true;
  gain_.drain([&](Index q, double gain) {
    const bool floored = std::isfinite(p.y_lower[q]);
    const bool capped = std::isfinite(p.y_upper[q]);
    const double to_floor = gain > 0 ? down : up;
    const double to_cap = gain > 0 ? up : down;
    if ((floored && std::isinf(to_floor)) || (capped && std::isinf(to_cap))) return;
    const double charge = (floored ? (y_cost_[q].value + cap_price_[q]) * to_floor : 0) +
                          (capped ? cap_price_[q] * to_cap : 0);
    const double uncovered = std::abs(gain) - charge;
    const double own = y_cost_[q].size * item_.z_unit()[j];
    const double terms = own > 0 ? own + std::min(gain_size_[q], 10 * own) : gain_size_[q];
    if (uncovered <= kBasisRounding * terms) return;
    if (floored && capped) {
      cap_price_[q] += uncovered / (down + up);  // Which raises the floor's price as much.
    } else {
      covered = false;
    }
  });
  gain_size_.drain([](Index, double) {});
  return covered;
}

}  // namespace momentlp::batch
