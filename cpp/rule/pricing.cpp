// What RuleMaster reads from a solution of its LP.
#include <algorithm>
#include <cmath>
#include <iterator>
#include <optional>

#include "rule/master.hpp"
#include "runtime/budget.hpp"

namespace momentlp {
namespace {

constexpr double kNegativeCost = 2e-9;
constexpr std::size_t kBlocksPerTask = 256;

// A row or column that is absent, or newer than the solution, has the value 0.
double value_at(Values solution, Index at) {
  return at >= 0 && at < std::ssize(solution) ? solution[at] : 0;
}

// Zero times an endless step is zero.
double charge(double price, double step) { return price > 0 ? price * step : 0; }

}  // namespace

Vector RuleMaster::row_prices(Values duals) const {
  Vector prices(problem_.l());
  for (const Index row : kept_) prices[row] = value_at(duals, main_row_[row]);
  return prices;
}

RuleMaster::BoundPrices RuleMaster::bound_prices(Values duals, bool phase_one) const {
  BoundPrices prices{phase_one ? Vector(problem_.k()) : problem_.d, Vector(problem_.k())};
  for (const Index row : kept_) {
    const double dual = value_at(duals, main_row_[row]);
    if (dual == 0) continue;
    scanner_.D_rows().for_each(row,
                               [&](Index q, double value) { prices.lower[q] -= dual * value; });
  }
  for (Index q = 0; q < problem_.k(); ++q) {
    if (std::isfinite(problem_.y_upper[q])) {
      prices.upper[q] = -std::min({prices.lower[q], value_at(duals, width_row_[q]), 0.0});
    }
    const double rest = prices.lower[q] + prices.upper[q];
    prices.lower[q] = std::isfinite(problem_.y_lower[q]) ? std::max(rest, 0.0) : 0;
  }
  return prices;
}

// An absent cell with nothing on its right-hand side gets the dual 0, which its slack always
// allows. So only the y that share a row with a priced cell can gain from a slope.
std::vector<RuleMaster::Candidate> RuleMaster::price_block(Index j, Values duals,
                                                           const BoundPrices& prices,
                                                           Accumulator& pull) const {
  const auto spread = [&](Index row, double dual) {
    if (dual == 0) return;
    scanner_.D_rows().for_each(row, [&](Index q, double value) { pull.add(q, dual * value); });
  };
  for (const Cell& present : cells_[block_[j]])
    spread(present.row, value_at(duals, present.lp_row));
  problem_.b_z.for_each(j, [&](Index row, double value) {
    if (main_row_[row] < 0 || has_cell(row, j)) return;
    const int sign = slack_sign(row, value);
    spread(row, -sign * step(j, -sign) * value_at(duals, main_row_[row]));
  });
  std::vector<Candidate> found;
  pull.drain([&](Index q, double gain) {
    const int sign = gain > 0 ? 1 : -1;
    const double reduced_cost = charge(prices.lower[q], step(j, -sign)) +
                                charge(prices.upper[q], step(j, sign)) - std::abs(gain);
    if (reduced_cost < -kNegativeCost * (1 + std::abs(gain)) && std::isfinite(margin(q, j, sign)) &&
        !has_slope(q, j, sign)) {
      found.push_back({reduced_cost, q, sign});
    }
  });
  return found;
}

Index RuleMaster::price(Values duals, bool phase_one, Index most, int threads) {
  if (whole_blocks_) return 0;
  const BoundPrices prices = bound_prices(duals, phase_one);
  std::vector<std::vector<Candidate>> found(touched_.size());
  std::vector<std::optional<Accumulator>> scratch(std::max(threads, 1));
  parallel_for(found.size(), kBlocksPerTask, threads,
               [&](std::size_t begin, std::size_t end, int worker) {
                 auto& pull = scratch[worker];
                 if (!pull) pull.emplace(problem_.k());
                 for (std::size_t at = begin; at < end; ++at) {
                   found[at] = price_block(touched_[at], duals, prices, *pull);
                 }
               });
  Index added = 0;
  for (std::size_t at = 0; at < found.size(); ++at) {
    auto& list = found[at];
    const auto count = std::clamp<std::ptrdiff_t>(most, 0, std::ssize(list));
    std::partial_sort(list.begin(), list.begin() + count, list.end(),
                      [](const Candidate& a, const Candidate& b) {
                        return std::pair{a.reduced_cost, a.q} < std::pair{b.reduced_cost, b.q};
                      });
    for (const Candidate& best : std::span(list).first(count)) {
      add_slope(best.q, touched_[at], best.sign);
      ++added;
    }
  }
  return added;
}

Decision RuleMaster::decision(Values primal) const {
  const Index n = problem_.n();
  require(std::ssize(primal) >= n + problem_.k(), "too few values for the LP");
  Decision result{{primal.begin(), primal.begin() + n},
                  {primal.begin() + n, primal.begin() + n + problem_.k()},
                  {}};
  Csc by_y;
  by_y.rows = problem_.m();
  Accumulator net(problem_.m());
  for (Index q = 0; q < problem_.k(); ++q) {
    for (const Slope& slope : slopes_[q]) {
      const double amount = value_at(primal, slope.column);
      if (!(amount > 0)) continue;
      result.y[q] += slope.margin * amount;
      net.add(slope.j, slope.sign * amount);
    }
    net.drain([&](Index j, double slope) {
      if (slope != 0) by_y.push(j, slope);
    });
    by_y.close_column();
  }
  result.slopes = by_y.transposed();
  return result;
}

std::pair<Vector, Vector> RuleMaster::support_prices(Values primal, Values duals) const {
  Vector lower(problem_.m());
  Vector upper(problem_.m());
  // A quantity that rises with z[j] is lowest at z[j]'s lower bound, and highest at its upper one.
  const auto add = [&](Index j, int sign, double amount, double floor_price, double cap_price) {
    lower[j] -= amount * (sign > 0 ? floor_price : cap_price);
    upper[j] += amount * (sign > 0 ? cap_price : floor_price);
  };
  const BoundPrices prices = bound_prices(duals, false);
  for (Index q = 0; q < problem_.k(); ++q) {
    for (const Slope& slope : slopes_[q]) {
      add(slope.j, slope.sign, value_at(primal, slope.column), prices.lower[q], prices.upper[q]);
    }
  }
  const Vector row_price = row_prices(duals);
  for (const Index j : touched_) {
    for (const Cell& present : cells_[block_[j]]) {
      add(j, 1, value_at(primal, present.rising), std::abs(row_price[present.row]), 0);
      add(j, -1, value_at(primal, present.falling), std::abs(row_price[present.row]), 0);
    }
    problem_.b_z.for_each(j, [&](Index row, double value) {
      if (has_cell(row, j)) return;
      add(j, slack_sign(row, value), std::abs(value), std::abs(row_price[row]), 0);
    });
  }
  return {lower, upper};
}

}  // namespace momentlp
