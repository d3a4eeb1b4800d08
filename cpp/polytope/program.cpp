#include "polytope/program.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/tolerances.hpp"

namespace momentlp::polytope {
namespace {

constexpr auto kLanes = static_cast<Index>(Pack::kSize);
constexpr Index kEveryZ = -1;

}  // namespace

Program::Program(Problem given, const Support& support)
    : problem(std::move(given)),
      blocks((problem.m() + kLanes - 1) / kLanes * kLanes),
      variables(problem.D),
      room(support.room) {
  const Problem& p = problem;
  require(std::ranges::none_of(p.y_upper, [](double end) { return end < kInfinity; }),
          "y may have no upper bounds");
  require(p.d_z.values.empty() && p.D_z.values.empty(), "d and D may not depend on z");
  for (Index q = 0; q < p.k(); ++q) {
    if (std::isfinite(p.y_lower[q])) bounded.push_back(q);
  }
  for (Index row = 0; row < p.l(); ++row) {
    if (p.sense[row] == kEqual) continue;
    bounded.push_back(variables.columns());
    variables.push(row, p.sense[row]);
    variables.close_column();
  }
  read(support);
  write_rows();
  write_first_columns();
  const auto cost = [&](Index side) { return bounded[side] < p.k() ? p.d[bounded[side]] : 0; };
  for (Index cut = 0; cut < cuts(); ++cut) {
    for (Index side = 0; side < sides(); ++side) {
      write_side(side, 2 + cut, kEveryZ, room[cut]);
      close_column(room[cut] * cost(side), 0, kInfinity);
    }
  }
  for (Index v = 0, side = 0; v < variables.columns(); ++v) {
    const bool is_side = side < sides() && bounded[side] == v;
    for (Index j = 0; j < blocks; ++j) {
      variables.for_each(v, [&](Index row, double at) { lp.matrix.push(block_row(row) + j, at); });
      if (is_side) write_side(side, 1, j, 0);
      const double limit = v < p.k() && j < p.m() && p.hides(v, j) ? 0 : kInfinity;
      close_column(0, -limit, limit);
    }
    side += is_side ? 1 : 0;
  }
  for (Index side = 0; side < sides(); ++side) {
    for (Index j = 0; j < blocks; ++j) {
      write_side(side, 0, j, 1);
      close_column(cost(side), -kInfinity, kInfinity);
    }
  }
}

void Program::read(const Support& support) {
  const std::size_t m = problem.m(), count = kNodes * m;
  require(support.nodes.size() == count && support.usage.size() == count * room.size(),
          "the support needs three nodes for each z");
  to_index((static_cast<std::size_t>(blocks) + 1) * (kNodes + 1) * (room.size() + 1) *
           (variables.columns() + problem.l()));
  const std::size_t padded = static_cast<std::size_t>(blocks) * kNodes;
  node_entries.assign(2 + room.size(), Vector(padded));
  std::ranges::fill(node_entries[0], 1);
  for (std::size_t from = 0; from < count; ++from) {
    const std::size_t at = from / m * blocks + from % m;
    const double node = support.nodes[from];
    node_entries[0][at] = std::isinf(node) ? 0 : 1;
    node_entries[1][at] = std::isinf(node) ? std::copysign(1.0, node) : node;
    for (Index cut = 0; cut < cuts(); ++cut) {
      node_entries[2 + cut][at] = support.usage[cut * count + from];
    }
  }
}

void Program::write_rows() {
  lp.matrix.rows = node_row(sides(), 0);
  lp.row_lower.resize(lp.matrix.rows);
  std::ranges::copy(problem.b, lp.row_lower.begin() + problem.X.rows);
  for (Index j = 0; j < problem.m(); ++j) {
    problem.b_z.for_each(j, [&](Index row, double at) { lp.row_lower[block_row(row) + j] = at; });
  }
  lp.row_upper = lp.row_lower;
  std::fill(lp.row_upper.begin() + node_row(0, 0), lp.row_upper.end(), kInfinity);
}

void Program::write_first_columns() {
  const Problem& p = problem;
  const auto in_main = [&](Index row, double value) { lp.matrix.push(p.X.rows + row, value); };
  std::vector<std::vector<std::pair<Index, double>>> terms(p.n());
  for (Index j = 0; j < p.m(); ++j) {
    p.A_z.for_each(j, [&](Index row, Index x, double value) {
      terms[x].emplace_back(block_row(row) + j, value);
    });
  }
  for (Index x = 0; x < p.n(); ++x) {
    p.X.for_each(x, [&](Index row, double value) { lp.matrix.push(row, value); });
    p.A.for_each(x, in_main);
    for (const auto& [row, value] : terms[x]) lp.matrix.push(row, value);
    close_column(p.c[x], p.x_lower[x], p.x_upper[x]);
  }
  for (Index v = 0; v < variables.columns(); ++v) {
    variables.for_each(v, in_main);
    close_column(v < p.k() ? p.d[v] : 0, v < p.k() ? p.y_lower[v] : 0, kInfinity);
  }
  for (Index row = 0; row < p.X.rows; ++row) {
    lp.matrix.push(row, -1);
    close_column(0, p.X_lower[row], p.X_upper[row]);
  }
}

// The entries of a column that adds `amount` to a side at z = 0, and is `term` of its nodes' rows.
void Program::write_side(Index side, Index term, Index j, double amount) {
  variables.for_each(bounded[side], [&](Index row, double value) {
    if (amount != 0) lp.matrix.push(problem.X.rows + row, amount * value);
  });
  for (Index at = std::max(j, 0); at < kNodes * blocks; at += j == kEveryZ ? 1 : blocks) {
    if (const double entry = node_entries[term][at]; entry != 0) {
      lp.matrix.push(node_row(side, 0) + at, entry);
    }
  }
}

void Program::close_column(double cost, double lower, double upper) {
  lp.matrix.close_column();
  lp.cost.push_back(cost);
  lp.lower.push_back(lower);
  lp.upper.push_back(upper);
}

Decision Program::decision(Values primal) const {
  const Values x = primal.first(problem.n()), y = primal.subspan(problem.n(), problem.k());
  Decision result{{x.begin(), x.end()}, {y.begin(), y.end()}, {}};
  for (Index at = 0; at < problem.n(); ++at) {  // An interior point never quite reaches a bound.
    for (const double end : {problem.x_lower[at], problem.x_upper[at]}) {
      if (std::abs(x[at] - end) <= kSignificant) result.x[at] = end;
    }
  }
  for (Index side = 0; side < sides() && bounded[side] < problem.k(); ++side) {
    double& value = result.y[bounded[side]];
    for (Index cut = 0; cut < cuts(); ++cut) value += room[cut] * primal[w(cut, side)];
    for (Index j = 0; j < blocks; ++j) value += primal[t(side) + j];
  }
  result.slopes.rows = problem.k();
  for (Index j = 0; j < problem.m(); ++j) {
    const bool moves = node_entries[1][j] < node_entries[1][(kNodes - 1) * blocks + j];
    for (Index q = 0; moves && q < problem.k(); ++q) {
      const double slope = primal[a(q) + j];
      if (std::abs(slope) > kInteriorNoise) result.slopes.push(q, slope);
    }
    result.slopes.close_column();
  }
  return result;
}

}  // namespace momentlp::polytope
