#include "piecewise/master.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace momentlp {
namespace {

constexpr auto kEquality = ConeBuilder::kEquality;
constexpr auto kInequality = ConeBuilder::kInequality;
constexpr auto kCone = ConeBuilder::kCone;

}  // namespace

PiecewiseMaster::PiecewiseMaster(Problem problem, Grid grid, Csc support)
    : p_(std::move(problem)),
      grid_(std::move(grid)),
      support_(std::move(support)),
      blocks_(p_.m()),
      cells_(p_.b.size() + p_.d.size()),
      margins_(cells_.size()) {
  grid_.validate(p_.m());
  require(grid_.risk.tail > 0, "the worst case is a row, and no cost");
  require(support_.rows == p_.k() && support_.columns() == p_.m(),
          "the support needs a row for each y and a column for each z");
  builder_.add_columns(p_.c.size() + p_.d.size());
  for (Index i = 0; i < p_.n(); ++i) builder_.cost(i) = p_.c[i];
  for (Index q = 0; q < p_.k(); ++q) builder_.cost(p_.n() + q) = p_.d[q];
  for (Index j = 0; j < p_.m(); ++j) {
    const bool in_a_row = p_.b_z.count(j) > 0 || p_.A_z.starts[j] < p_.A_z.starts[j + 1];
    if (in_a_row && grid_.of(j).size() > 1) add_block(j);
  }
  add_limits();
}

std::pair<double, double> PiecewiseMaster::limits(Index constraint) const {
  if (constraint >= p_.l()) {
    return {p_.y_lower[constraint - p_.l()], p_.y_upper[constraint - p_.l()]};
  }
  const auto sense = p_.sense[constraint];
  return {sense == kAtMost ? -kInfinity : 0, sense == kAtLeast ? kInfinity : 0};
}

// Whether z has no bound and no breakpoint. The rule then has one slope in it, which is stored as
// the change along the right ray.
bool PiecewiseMaster::is_line(Index j) const {
  const Values nodes = grid_.of(j);
  return nodes.size() == 2 && std::isinf(nodes[0]) && std::isinf(nodes[1]);
}

double PiecewiseMaster::unit(Index j) const { return std::isinf(grid_.std[j]) ? 1 : grid_.std[j]; }

// The unit of a node's change of y. For a node far from the center, the variable is the change
// divided by the distance, as for a ray, so that it stays near 1.
double PiecewiseMaster::reach(Index j, Index node) const {
  const double distance = std::abs(grid_.of(j)[node]);
  return std::isinf(distance) ? 1 : std::max(distance, 1.0);
}

Index PiecewiseMaster::change(Index j, Index node, Index place) const {
  const Block& block = blocks_[j];
  return block.changes + (node > block.center ? node - 1 : node) * support_.count(j) + place;
}

// If the worst expectation is simply the cost at the mean, returns the nodes' weights that
// interpolate it. That is so for a variance of zero, a mean on a bound, or a single piece with no
// risk. Otherwise returns none.
Vector PiecewiseMaster::known_weights(Index j) const {
  const Values nodes = grid_.of(j);
  const double mean = grid_.mean[j];
  if (is_line(j)) return {1, mean};
  const bool spread_counts = nodes.size() > 2 || grid_.risk.weight > 0;
  if (spread_counts && grid_.std[j] > 0 && nodes.front() < mean && mean < nodes.back()) return {};
  const auto right = std::upper_bound(nodes.begin() + 1, nodes.end() - 1, mean) - nodes.begin();
  const double to_left = mean - nodes[right - 1];
  const double to_right = nodes[right] - mean;
  Vector weights(nodes.size());
  const bool ray = std::isinf(to_left + to_right);
  const auto weight = [&](double near, double far) {
    return !ray ? far / (near + far) : (std::isinf(near) ? far : 1);
  };
  weights[right - 1] = weight(to_left, to_right);
  weights[right] = weight(to_right, to_left);
  return weights;
}

void PiecewiseMaster::add_block(Index j) {
  const Values nodes = grid_.of(j);
  Block& block = blocks_[j];
  block.center = is_line(j) ? 0 : static_cast<Index>(std::ranges::find(nodes, 0.0) - nodes.begin());
  require(block.center < std::ssize(nodes), "each z needs a node at zero");
  block.changes = builder_.add_columns((nodes.size() - 1) * support_.count(j));

  Indices listed;
  const auto cell = [&](Index constraint) -> Cell& {
    if (!std::exchange(cells_[constraint].listed, true)) listed.push_back(constraint);
    return cells_[constraint];
  };
  p_.b_z.for_each(j, [&](Index row, double value) { cell(row).rhs = value; });
  p_.A_z.for_each(
      j, [&](Index row, Index i, double value) { cell(row).x_terms.emplace_back(i, value); });
  for (Index place = 0; place < support_.count(j); ++place) {
    const Index q = support_.indices[support_.starts[j] + place];
    p_.D.for_each(q,
                  [&](Index row, double value) { cell(row).y_terms.emplace_back(place, value); });
    cell(p_.l() + q).y_terms.emplace_back(place, 1);
  }
  for (const Index constraint : listed) {
    add_cell(j, constraint);
    cells_[constraint] = {};
  }
  add_cost(j);
}

void PiecewiseMaster::add_cell(Index j, Index constraint) {
  const Values nodes = grid_.of(j);
  const Cell& cell = cells_[constraint];
  const auto [lower, upper] = limits(constraint);
  const std::array<bool, 2> limited{std::isfinite(lower), std::isfinite(upper)};
  if (!limited[0] && !limited[1]) return;
  const auto finite_nodes =
      std::ranges::count_if(nodes, [](double at) { return std::isfinite(at); });
  std::array<Index, 2> margin{-1, -1};
  for (const int side : {0, 1}) {
    if (!limited[side] || lower == upper || finite_nodes < 2) continue;
    margin[side] = builder_.add_columns(1);
    margins_[constraint][side].push_back(margin[side]);
    builder_.add(kInequality, margin[side], -1);
    builder_.close(kInequality, 0);
  }
  for (Index node = 0; node < std::ssize(nodes); ++node) {
    if (node == blocks_[j].center) continue;
    const bool ray = std::isinf(nodes[node]);
    // Two opposite inequalities would leave an interior-point solver no interior.
    if (lower == upper || is_line(j) || (ray && limited[0] && limited[1])) {
      add_cell_row(j, cell, node, kEquality, 1, -1);
      continue;
    }
    for (const int side : {0, 1}) {
      if (limited[side])
        add_cell_row(j, cell, node, kInequality, 2 * side - 1, ray ? -1 : margin[side]);
    }
  }
}

void PiecewiseMaster::add_cell_row(Index j, const Cell& cell, Index node, Kind kind, double sign,
                                   Index margin) {
  const double at = grid_.of(j)[node];
  const double step = std::isinf(at) ? std::copysign(1.0, at) : at / reach(j, node);
  for (const auto& [place, value] : cell.y_terms) {
    builder_.add(kind, change(j, node, place), sign * value);
  }
  for (const auto& [i, value] : cell.x_terms) builder_.add(kind, i, sign * step * value);
  if (margin >= 0) builder_.add(kind, margin, -1 / reach(j, node));
  const Row row = builder_.close(kind, sign * step * cell.rhs);
  if (std::isfinite(at) && (cell.rhs != 0 || !cell.x_terms.empty())) {
    moving_.push_back({row, grid_.starts[j] + node, sign / reach(j, node), cell.rhs, cell.x_terms});
  }
}

void PiecewiseMaster::add_cost(Index j) {
  const Vector weights = known_weights(j);
  if (weights.empty()) return add_majorant(j);
  for (Index node = 0; node < std::ssize(weights); ++node) {
    if (node == blocks_[j].center) continue;
    for (Index place = 0; place < support_.count(j); ++place) {
      const Index q = support_.indices[support_.starts[j] + place];
      builder_.cost(change(j, node, place)) = weights[node] * reach(j, node) * p_.d[q];
    }
  }
  if (is_line(j) && grid_.risk.weight > 0) add_line_risk(j);
}

// On a line, the tail's mean lies up to std sqrt((1 - tail) / tail) from the mean, on either side.
void PiecewiseMaster::add_line_risk(Index j) {
  const auto [tail, weight] = grid_.risk;
  const bool limited = std::isfinite(grid_.std[j]);
  const Kind kind = limited ? kInequality : kEquality;
  if (limited) {
    blocks_[j].majorant = builder_.add_columns(1);
    builder_.cost(blocks_[j].majorant) = 1;
  }
  const double distance = weight * unit(j) * std::sqrt((1 - tail) / tail);
  for (const int sign : limited ? Indices{-1, 1} : Indices{1}) {
    for (Index place = 0; place < support_.count(j); ++place) {
      const Index q = support_.indices[support_.starts[j] + place];
      builder_.add(kind, change(j, 1, place), sign * distance * p_.d[q]);
    }
    if (limited) builder_.add(kind, blocks_[j].majorant, -1);
    builder_.close(kind, 0);
  }
}

// v0 + v t + V t^2 must lie above the cost on every piece, and then v0 + V bounds its expectation.
// Their difference on a piece is a quadratic form with the values `left` and `right` at its ends
// and `middle` across them. It is nonnegative there iff middle >= -sqrt(left right).
void PiecewiseMaster::add_majorant(Index j) {
  Block& block = blocks_[j];
  const Values nodes = grid_.of(j);
  const bool quadratic = std::isfinite(grid_.std[j]);
  const auto parts = grid_.risk.parts();
  block.majorant = builder_.add_columns(quadratic ? 3 : 2);
  Indices constants{block.majorant};
  if (parts.size() > 1) constants.push_back(builder_.add_columns(1));
  if (quadratic) builder_.cost(block.majorant + 2) = 1;

  Indices costs(nodes.size(), -1);
  block.first_cost = builder_.rows(kEquality);
  for (Index node = 0; node < std::ssize(nodes); ++node) {
    const double t = (nodes[node] - grid_.mean[j]) / unit(j);
    const double one = 1 / std::max(1.0, std::abs(t));
    block.points.push_back(std::isinf(t) ? Point{0, std::copysign(1.0, t), unit(j)}
                                         : Point{one, t * one, one});
    if (node == block.center) continue;
    for (Index place = 0; place < support_.count(j); ++place) {
      const Index q = support_.indices[support_.starts[j] + place];
      builder_.add(kEquality, change(j, node, place),
                   block.points[node].scale * reach(j, node) * p_.d[q]);
    }
    costs[node] = builder_.add_columns(1);
    builder_.add(kEquality, costs[node], -1);
    builder_.close(kEquality, 0);
  }

  if (quadratic) {
    builder_.add(kInequality, block.majorant + 2, -1);
    builder_.close(kInequality, 0);
  }
  block.first_majorant = builder_.rows(quadratic ? kCone : kInequality);
  for (std::size_t at = 0; at < parts.size(); ++at) {
    builder_.cost(constants[at]) = parts[at].probability;
    add_pieces(j, costs, constants[at], parts[at].factor);
  }
}

// The majorant, with v0 in the column `constant`, lies above `factor` times the nodes' `costs`.
void PiecewiseMaster::add_pieces(Index j, const Indices& costs, Index constant, double factor) {
  const Block& block = blocks_[j];
  const Values nodes = grid_.of(j);
  if (std::isinf(grid_.std[j])) {
    for (Index node = 0; node < std::ssize(nodes); ++node) {
      builder_.add(kInequality, constant, -block.points[node].one);
      builder_.add(kInequality, block.majorant + 1, -block.points[node].t);
      if (costs[node] >= 0) builder_.add(kInequality, costs[node], factor);
      builder_.close(kInequality, 0);
    }
    return;
  }
  for (Index node = 0; node + 1 < std::ssize(nodes); ++node) {
    const Point& a = block.points[node];
    const Point& b = block.points[node + 1];
    // Coefficients of v0, v, V and the costs at a and b.
    using Form = std::array<double, 5>;
    const Form left{a.one * a.one, a.one * a.t, a.t * a.t, -factor * a.one, 0};
    const Form right{b.one * b.one, b.one * b.t, b.t * b.t, 0, -factor * b.one};
    const Form twice_middle{2 * a.one * b.one, a.one * b.t + a.t * b.one, 2 * a.t * b.t,
                            -factor * b.one, -factor * a.one};
    const std::array<Index, 5> columns{constant, block.majorant + 1, block.majorant + 2,
                                       costs[node], costs[node + 1]};
    const auto add_form = [&](const Form& first, double sign, const Form& second) {
      for (std::size_t at = 0; at < columns.size(); ++at) {
        if (columns[at] >= 0) builder_.add(kCone, columns[at], -first[at] - sign * second[at]);
      }
      builder_.close(kCone, 0);
    };
    const Index surplus = builder_.add_columns(1);
    builder_.add(kInequality, surplus, -1);
    builder_.close(kInequality, 0);
    add_form(left, 1, right);
    builder_.add(kCone, surplus, 1);
    add_form(twice_middle, 0, right);
    add_form(left, -1, right);
  }
}

auto PiecewiseMaster::add_limit(const Entries& terms, double lower, double upper, Index constraint)
    -> std::array<Row, 2> {
  std::array<Row, 2> rows;
  for (const int side : {0, 1}) {
    const double bound = side == 0 ? lower : upper;
    if (std::isinf(bound) || (side == 0 && lower == upper)) continue;
    const Kind kind = lower == upper ? kEquality : kInequality;
    const double sign = 2 * side - 1;
    for (const auto& [column, value] : terms) builder_.add(kind, column, sign * value);
    if (constraint >= 0) {
      for (const Index margin : margins_[constraint][side]) builder_.add(kind, margin, 1);
    }
    rows[side] = builder_.close(kind, sign * bound);
  }
  return rows;
}

void PiecewiseMaster::add_limits() {
  Entries terms;
  const auto gather = [&](const Csc& rows, Index row, Index first_column) {
    rows.for_each(row,
                  [&](Index at, double value) { terms.emplace_back(first_column + at, value); });
  };
  const Csc A_rows = p_.A.transposed();
  const Csc D_rows = p_.D.transposed();
  const Csc X_rows = p_.X.transposed();
  for (Index row = 0; row < p_.l(); ++row) {
    terms.clear();
    gather(A_rows, row, 0);
    gather(D_rows, row, p_.n());
    const auto [lower, upper] = limits(row);
    limit_rows_.push_back(add_limit(terms, p_.b[row] + lower, p_.b[row] + upper, row));
  }
  for (Index q = 0; q < p_.k(); ++q) {
    add_limit({{p_.n() + q, 1}}, p_.y_lower[q], p_.y_upper[q], p_.l() + q);
  }
  for (Index row = 0; row < p_.X.rows; ++row) {
    terms.clear();
    gather(X_rows, row, 0);
    X_rows_.push_back(add_limit(terms, p_.X_lower[row], p_.X_upper[row], -1));
  }
  for (Index i = 0; i < p_.n(); ++i) add_limit({{i, 1}}, p_.x_lower[i], p_.x_upper[i], -1);
}

}  // namespace momentlp
