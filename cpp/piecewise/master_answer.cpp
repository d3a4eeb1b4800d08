#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

#include "model/tolerances.hpp"
#include "piecewise/master.hpp"

namespace momentlp {

Csc PiecewiseMaster::slopes(Values primal) const {
  require(std::ssize(primal) == builder_.columns(), "the solution must match the program");
  Csc result;
  result.rows = p_.k();
  for (Index j = 0; j < p_.m(); ++j) {
    const Values nodes = grid_.of(j);
    const Index center = blocks_[j].center;
    const auto value = [&](Index node, Index place) {
      const double found = node == center ? 0 : primal[change(j, node, place)];
      const double price = std::abs(p_.d[support_.indices[support_.starts[j] + place]]);
      return std::abs(found) * std::max(price, 1.0) < kInteriorNoise ? 0 : found * reach(j, node);
    };
    for (Index left = 0; left < std::max<Index>(to_index(nodes.size()) - 1, 1); ++left) {
      for (Index place = 0; center >= 0 && place < support_.count(j); ++place) {
        const double from = value(left, place);
        const double to = value(left + 1, place);
        double slope = (to - from) / (nodes[left + 1] - nodes[left]);
        if (std::isinf(nodes[left])) slope = -from;
        if (std::isinf(nodes[left + 1])) slope = to;
        if (slope != 0) result.push(support_.indices[support_.starts[j] + place], slope);
      }
      result.close_column();
    }
  }
  return result;
}

auto PiecewiseMaster::duals(Values primal, Values equality_duals, Values cone_duals) const
    -> Duals {
  const Index linear = builder_.rows(ConeBuilder::kInequality);
  require(std::ssize(equality_duals) == builder_.rows(ConeBuilder::kEquality) &&
              std::ssize(cone_duals) == linear + builder_.rows(ConeBuilder::kCone),
          "the duals must match the program");
  const Csc rule = slopes(primal);
  const auto dual = [&](Row row) {
    if (row.kind == ConeBuilder::kNone) return 0.0;
    return row.kind == ConeBuilder::kEquality ? equality_duals[row.at] : cone_duals[row.at];
  };
  Duals result;
  for (Index row = 0; row < p_.l(); ++row) {
    result.row.push_back(dual(limit_rows_[row][1]) - dual(limit_rows_[row][0]));
  }
  for (const auto& sides : X_rows_) result.X_row.push_back(dual(sides[1]) - dual(sides[0]));
  result.weight = result.by_node = Vector(grid_.nodes.size());
  result.by_mean = result.by_variance = Vector(p_.m());
  for (const Moving& moving : moving_) {
    double rate = -moving.rhs;
    for (const auto& [i, value] : moving.x_terms) rate += value * primal[i];
    result.by_node[moving.node] += dual(moving.row) * moving.factor * rate;
  }

  const auto parts = to_index(grid_.risk.parts().size());
  Index piece = 0;
  for (Index j = 0; j < p_.m(); ++j) {
    const Block& block = blocks_[j];
    const Values nodes = grid_.of(j);
    const auto count = static_cast<Index>(nodes.size());
    const Index first_piece = std::exchange(piece, piece + std::max<Index>(count - 1, 1));
    if (block.center < 0) continue;
    const auto weight = std::span(result.weight).subspan(grid_.starts[j], count);
    const auto by_node = std::span(result.by_node).subspan(grid_.starts[j], count);
    // The rows depend on each node's distance from the center, so the center gets the opposite
    // rate.
    for (Index node = 0; node < count; ++node) {
      if (node != block.center) by_node[block.center] -= by_node[node];
    }

    if (block.points.empty()) {
      std::ranges::copy(known_weights(j), weight.begin());
      const auto held = std::upper_bound(nodes.begin() + 1, nodes.end() - 1, grid_.mean[j]);
      result.by_mean[j] = rule.dot(first_piece + to_index(held - nodes.begin() - 1), p_.d);
      for (Index node = 0; node < count; ++node) by_node[node] -= weight[node] * result.by_mean[j];
      if (is_line(j) && grid_.risk.weight > 0 && grid_.std[j] > 0 && std::isfinite(grid_.std[j])) {
        result.by_variance[j] = primal[block.majorant] / (2 * grid_.std[j] * grid_.std[j]);
      }
      continue;
    }

    weight[block.center] = 1;
    for (Index node = 0, row = block.first_cost; node < count; ++node) {
      if (node == block.center) continue;
      weight[node] = equality_duals[row++] * block.points[node].scale;
      if (std::isfinite(nodes[node])) weight[block.center] -= weight[node];
    }
    const double v = primal[block.majorant + 1] / unit(j);
    result.by_mean[j] = v;
    if (std::isinf(grid_.std[j])) {
      for (Index at = 0; at < parts * count; ++at) {
        const double probability =
            cone_duals[block.first_majorant + at] * block.points[at % count].one;
        by_node[at % count] -= probability * v;
      }
      continue;
    }
    const double V = primal[block.majorant + 2] / unit(j);
    result.by_variance[j] = V / unit(j);
    const auto gradient = [&](const Point& point) { return v * point.one + 2 * V * point.t; };
    for (Index at = 0; at < parts * (count - 1); ++at) {
      const Index left = at % (count - 1);
      const Values z = cone_duals.subspan(linear + block.first_majorant + 3 * at, 3);
      const Point& a = block.points[left];
      const Point& b = block.points[left + 1];
      by_node[left] -= a.one * ((z[0] + z[2]) * gradient(a) + z[1] * gradient(b));
      by_node[left + 1] -= b.one * ((z[0] - z[2]) * gradient(b) + z[1] * gradient(a));
    }
  }
  return result;
}

}  // namespace momentlp
