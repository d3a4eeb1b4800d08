#include "piecewise/grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <iterator>

#include "model/tolerances.hpp"

namespace momentlp {
namespace {

constexpr int kBisections = 58;
// Any distribution of F makes a true cut, so the worst one need not be found to the last digit.
constexpr int kRoughBisections = 20;
// In standard units, a deviation this large restricts nothing.
constexpr double kWidestDeviation = 1e3;

// Quadratics that lie above f, where f is the function less its value at the mean, in t = z - mean.
// For any v and any V >= 0, V std^2 + max_t (f(t) - v t - V t^2) bounds the expectation of f from
// above, and by duality the least such bound is exact. Under a risk, each of its parts has its own
// maximum, with its own multiple of f.
class Majorants {
 public:
  Majorants(Values nodes, Values slopes, double mean, Risk risk) : parts_(risk.parts()) {
    for (std::size_t at = 0; at < slopes.size(); ++at) {
      const double left = nodes[at] - mean;
      const double right = nodes[at + 1] - mean;
      const double nearest = std::clamp(0.0, left, right);
      pieces_.push_back({left, right, slopes[at], nearest, 0});
    }
    for (Piece& piece : pieces_) piece.height = at(piece.nearest);
  }

  double at(double t) const {
    double sum = 0;
    for (const Piece& piece : pieces_) {
      sum += piece.slope * (std::clamp(t, piece.left, piece.right) - piece.nearest);
    }
    return sum;
  }

  struct Lowest {
    double height = kInfinity;
    double variance = 0;  // Of the points where the best majorant touches.
    // Those lie at the peaks for these two v, and `share` of the probability at the first.
    std::array<double, 2> v{};
    double share = 1;
  };

  // Minimises max_t (f(t) - v t - V t^2) over least <= v <= most, by bisection.
  Lowest lowest(double V, double least, double most, int steps = kBisections) const {
    Peak right = peak(least, V);
    Peak left = peak(most, V);
    double height = std::min(left.height, right.height);
    for (int step = 0; step < steps; ++step) {
      const double v = (least + most) / 2;
      const Peak found = peak(v, V);
      height = std::min(height, found.height);
      (found.t > 0 ? least : most) = v;
      (found.t > 0 ? right : left) = found;
    }
    const double share = right.t > left.t ? right.t / (right.t - left.t) : 1;
    return {height, share * left.square + (1 - share) * right.square, {most, least}, share};
  }

  // Calls visit(t, weight) for each point where it touches.
  template <class Visit>
  void for_each_atom(const Lowest& found, double V, Visit&& visit) const {
    for (const auto [probability, factor] : parts_) {
      visit(peak(factor, found.v[0], V).t, probability * factor * found.share);
      visit(peak(factor, found.v[1], V).t, probability * factor * (1 - found.share));
    }
  }

 private:
  struct Piece {
    double left, right, slope, nearest, height;
  };
  struct Peak {
    double t = 0;
    double square = 0;
    double height = 0;
  };

  // The mean of the parts' peaks.
  Peak peak(double v, double V) const {
    Peak mean;
    for (const auto [probability, factor] : parts_) {
      const Peak own = peak(factor, v, V);
      mean.t += probability * own.t;
      mean.square += probability * own.square;
      mean.height += probability * own.height;
    }
    return mean;
  }

  // Maximises factor f(t) - v t - V t^2. If V = 0, the caller must choose v so that this is finite.
  Peak peak(double factor, double v, double V) const {
    Peak best;
    for (const Piece& piece : pieces_) {
      const double rate = factor * piece.slope - v;
      double t = V > 0 ? std::clamp(rate / (2 * V), piece.left, piece.right)
                       : (rate > 0 ? piece.right : piece.left);
      if (std::isinf(t)) t = piece.nearest;
      const double height =
          factor * (piece.height - piece.slope * piece.nearest) + (rate - V * t) * t;
      if (height > best.height) best = {t, t * t, height};
    }
    return best;
  }

  std::vector<Risk::Part> parts_;
  std::vector<Piece> pieces_;
};

// The highest value of the function, less its value at the mean.
double highest(const Majorants& function, Values nodes, Values slopes, double mean, double noise) {
  if ((std::isinf(nodes.front()) && slopes.front() < -noise) ||
      (std::isinf(nodes.back()) && slopes.back() > noise)) {
    return kInfinity;
  }
  double most = 0;
  for (const double node : nodes) {
    if (std::isfinite(node)) most = std::max(most, function.at(node - mean));
  }
  return most;
}

}  // namespace

void Grid::validate(Index m) const {
  require(std::ssize(starts) == m + 1 && std::ssize(center) == m && std::ssize(mean) == m &&
              std::ssize(std) == m && starts[0] == 0 && starts[m] == std::ssize(nodes) &&
              std::ranges::adjacent_find(starts, std::greater_equal{}) == starts.end(),
          "the grid needs nodes and moments for each z");
  for (Index j = 0; j < m; ++j) {
    const Values own = of(j);
    const auto out_of_order = [](double left, double right) { return !(left < right); };
    require(std::ranges::adjacent_find(own, out_of_order) == own.end() &&
                std::isfinite(center[j]) && std::isfinite(mean[j]) && std[j] >= 0 &&
                own.front() <= std::min(center[j], mean[j]) &&
                std::max(center[j], mean[j]) <= own.back(),
            "the nodes of each z must increase, and hold its mean and center");
  }
}

double worst_risk(Values nodes, Values slopes, double center, double mean, double std, Risk risk,
                  double noise) {
  if (slopes.empty()) return 0;
  if (!std::ranges::all_of(slopes, [](double slope) { return std::isfinite(slope); })) {
    return kInfinity;
  }
  const auto [low_slope, high_slope] = std::ranges::minmax(slopes);
  if (low_slope == high_slope && risk.weight == 0) return low_slope * (mean - center);
  const Majorants majorants(nodes, slopes, mean, risk);
  const double at_mean = -majorants.at(center - mean);
  if (risk.tail == 0) return at_mean + highest(majorants, nodes, slopes, mean, noise);
  if (std == 0 || mean == nodes.front() || mean == nodes.back()) return at_mean;

  const auto parts = risk.parts();
  const auto scaled = [&](double slope) {
    return std::minmax({parts.front().factor * slope, parts.back().factor * slope});
  };
  const double least = scaled(low_slope).first;
  const double most = scaled(high_slope).second;
  const double flattest = std::isinf(nodes.back()) ? scaled(slopes.back()).second : least;
  const double steepest = std::isinf(nodes.front()) ? scaled(slopes.front()).first : most;
  double best = flattest <= steepest + scaled(noise).second
                    ? majorants.lowest(0, flattest, steepest).height
                    : kInfinity;
  double low = 0;
  double high = (most - least) / (2 * std);
  for (int step = 0; step < kBisections && high > 0; ++step) {
    const double V = (low + high) / 2;
    const auto found = majorants.lowest(V, least, most);
    best = std::min(best, found.height + V * std * std);
    (found.variance > std * std ? low : high) = V;
  }
  return at_mean + best;
}

Vector worst_weights(Values nodes, Values slopes, double mean, double std, Risk risk) {
  if (slopes.empty()) return {1};
  Vector weights(nodes.size());
  const auto add_atom = [&](double t, double weight) {
    const auto right =
        std::upper_bound(nodes.begin() + 1, nodes.end() - 1, mean + t) - nodes.begin();
    const double to_left = std::max(mean + t - nodes[right - 1], 0.0);
    const double to_right = std::max(nodes[right] - mean - t, 0.0);
    const auto share = [&](double near, double far) {
      return std::isinf(near) ? far : (std::isinf(far) ? 1 : far / (near + far));
    };
    weights[right - 1] += weight * share(to_left, to_right);
    weights[right] += weight * share(to_right, to_left);
  };
  const auto parts = risk.parts();
  const auto [low_slope, high_slope] = std::ranges::minmax(slopes);
  const double least = std::min(parts.front().factor * low_slope, parts.back().factor * low_slope);
  const double most = std::max(parts.front().factor * high_slope, parts.back().factor * high_slope);
  if (std == 0 || mean == nodes.front() || mean == nodes.back() ||
      most - least <= kBasisRounding * (1 + std::abs(most))) {
    add_atom(0, 1);
    return weights;
  }

  // The distribution for the higher V has too little variance, and that for the lower too much.
  std = std::min({std, kWidestDeviation, nodes.back() - nodes.front()});
  const Majorants majorants(nodes, slopes, mean, risk);
  std::array<double, 2> V{0, (most - least) / (2 * std)};
  std::array<Majorants::Lowest, 2> found{{{}, majorants.lowest(V[1], least, most)}};
  for (int step = 0; step < kRoughBisections; ++step) {
    const double middle = (V[0] + V[1]) / 2;
    const auto own = majorants.lowest(middle, least, most, kRoughBisections);
    const int side = own.variance > std * std ? 0 : 1;
    V[side] = middle;
    found[side] = own;
  }
  const double spare = std::max(std * std - found[1].variance, 0.0);
  const double share = V[0] > 0 ? spare / (found[0].variance - found[1].variance) : 0;
  for (const int side : {0, 1}) {
    if (V[side] == 0) continue;
    majorants.for_each_atom(found[side], V[side], [&](double t, double weight) {
      add_atom(t, weight * (side == 0 ? share : 1 - share));
    });
  }
  return weights;
}

}  // namespace momentlp
