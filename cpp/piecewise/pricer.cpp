#include "piecewise/pricer.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <optional>
#include <tuple>

#include "model/tolerances.hpp"
#include "rule/basis_pursuit.hpp"

namespace momentlp {
namespace {

// This share of the mean price is charged for every move, so that ties go to sparse slopes.
constexpr double kSparsity = 1e-4;
// Pieces that z passes with probabilities this close share one proposal.
constexpr double kSameProbability = 0.02;

// The rows of D with some y substituted out: the free ones, and if `unpriced`, those with no price.
// Such a y can start as high as it likes, so it is free too, except along a ray.
class Reduced {
 public:
  Reduced(const Problem& problem, Values prices, bool unpriced)
      : elimination(problem.D, free_columns(problem, prices, unpriced)),
        matrix(elimination.by_row().transposed()),
        gone_(problem.l()),
        work_(problem.l()) {
    for (const auto& pivot : elimination.pivots()) gone_[pivot.first] = true;
  }

  SparseVector rhs(const Blocks& blocks, Index block) {
    SparseVector own;
    blocks.rhs.for_each(block, [&](Index row, double value) { own.emplace_back(row, value); });
    return elimination.transformed(own, work_);
  }
  SparseVector in_rows_left(SparseVector rhs) const {
    std::erase_if(rhs, [&](const auto& entry) { return gone_[entry.first]; });
    return rhs;
  }

  Elimination elimination;
  Csc matrix;

 private:
  static Indices free_columns(const Problem& problem, Values prices, bool unpriced) {
    std::vector<bool> hidden(problem.k());
    for (const Index q : problem.hidden.indices) hidden[q] = true;
    Indices free;
    for (Index q = 0; q < problem.k(); ++q) {
      const bool is_free = std::isinf(problem.y_lower[q]) || (unpriced && prices[q] == 0);
      if (is_free && !hidden[q]) free.push_back(q);
    }
    std::ranges::stable_sort(free, {}, [&](Index q) { return problem.D.count(q); });
    return free;
  }

  std::vector<bool> gone_;
  Vector work_;
};

// A matrix with its solver.
struct Lp {
  explicit Lp(Csc given)
      : matrix(std::move(given)), by_row(matrix.transposed()), solver(matrix, by_row) {}

  // Whether no column gains more at these duals than it costs.
  bool proves(const SparseVector& duals, const std::function<KinkedCost(Index)>& cost_of) {
    for (const auto& entry : duals) {
      by_row.for_each(entry.first,
                      [&](Index at, double value) { gains.add(at, entry.second * value); });
    }
    bool holds = true;
    gains.drain([&](Index column, double gain) {
      holds =
          holds && std::abs(gain) <= cost_of(column).toward(gain) * (1 + kTie) + kDualFeasibility;
    });
    return holds;
  }

  Csc matrix, by_row;
  BasisPursuit solver;
  Accumulator gains{matrix.columns()};
};

// The nodes of one z that its LP needs. One with no weight can follow the chord of its neighbours.
struct Chain {
  Chain(Values all, Values all_weights) {
    for (std::size_t at = 0; at < all.size(); ++at) {
      if (at > 0 && at + 1 < all.size() && all_weights[at] <= kTie) continue;
      nodes.push_back(all[at]);
      weights.push_back(all_weights[at]);
    }
  }

  Index pieces() const { return to_index(nodes.size()) - 1; }
  bool is_ray(Index node) const { return std::isinf(nodes[node]); }
  double step(Index piece) const {
    return is_ray(piece) || is_ray(piece + 1) ? 1 : nodes[piece + 1] - nodes[piece];
  }
  // Calls visit(piece, sign) for the changes that a node's copy is in. A ray's copy is a rate.
  template <class Visit>
  void for_each_link(Index node, Visit&& visit) const {
    if (node > 0 && !is_ray(node - 1)) visit(node - 1, 1.0);
    if (node < pieces() && !is_ray(node + 1)) visit(node, -1.0);
  }
  Csc matrix(const Csc& one) const {
    Csc result;
    result.rows = to_index(static_cast<std::size_t>(one.rows) * pieces());
    for (Index node = 0; node <= pieces(); ++node) {
      for (Index q = 0; q < one.columns(); ++q, result.close_column()) {
        for_each_link(node, [&](Index piece, double sign) {
          one.for_each(
              q, [&](Index row, double at) { result.push(piece * one.rows + row, sign * at); });
        });
      }
    }
    return result;
  }

  Vector nodes, weights;
};

KinkedCost allowed(const Problem& problem, Index q, Index j, KinkedCost cost) {
  if (problem.hides(q, j)) return {kInfinity, kInfinity};
  return std::isinf(problem.y_lower[q]) ? KinkedCost{0, 0} : cost;
}

// The y that move in a chain's solution, in order.
Indices moving(const Chain& chain, const Reduced& reduced, const SparseVector& rhs,
               const SparseVector& copies) {
  const Index k = reduced.matrix.columns();
  Indices result;
  for (Index piece = 0; piece < chain.pieces(); ++piece) {
    std::map<Index, double> sums;
    for (const auto& copy : copies) {
      chain.for_each_link(copy.first / k, [&](Index at, double sign) {
        if (at == piece) sums[copy.first % k] += sign * copy.second / chain.step(piece);
      });
    }
    SparseVector slopes(sums.begin(), sums.end());
    reduced.elimination.complete(rhs, slopes);
    for (const auto& [q, slope] : slopes) {
      if (std::abs(slope) > kSlopeRounding) result.push_back(q);
    }
  }
  std::ranges::sort(result);
  result.erase(std::unique(result.begin(), result.end()), result.end());
  return result;
}

void validate(const Problem& problem, const Grid& grid, Values prices, Values weights) {
  require(std::ssize(prices) == problem.k() && weights.size() == grid.nodes.size(),
          "the prices and weights must match the problem");
}

}  // namespace

PiecewisePricer::PiecewisePricer(Problem problem, Grid grid, Blocks blocks)
    : p_(std::move(problem)), grid_(std::move(grid)), blocks_(std::move(blocks)) {
  grid_.validate(p_.m());
  blocks_.validate(p_);
}

void PiecewisePricer::propose(ProposalMaster& master, Values prices, Values weights, Values duals,
                              double cost_weight, const Budget& budget) const {
  validate(p_, grid_, prices, weights);
  const double total = std::accumulate(prices.begin(), prices.end(), 0.0);
  const double floor = kSparsity * (total > 0 ? total / p_.k() : 1);
  std::array<std::optional<Reduced>, 2> reduced;  // For finite pieces, and for rays.
  std::array<std::optional<Lp>, 2> lps;
  const auto price = [&](Index block, KinkedCost share) {
    const int ray = std::isinf(share.falling + share.rising) ? 1 : 0;
    if (!lps[ray]) lps[ray].emplace(reduced[ray].emplace(p_, prices, ray == 0).matrix);
    const auto cost_of = [&](Index q) {
      const auto one = [&](double own) { return std::isinf(own) ? own : own * prices[q] + floor; };
      return allowed(p_, q, blocks_.owner[block], {one(share.falling), one(share.rising)});
    };
    const SparseVector rhs = reduced[ray]->rhs(blocks_, block);
    auto found =
        lps[ray]->solver.solve(reduced[ray]->in_rows_left(rhs), cost_of, kInfinity, budget);
    if (!found.solved) return;
    reduced[ray]->elimination.complete(rhs, found.values);
    master.propose(block, std::move(found.values), duals, cost_weight);
  };
  for (Index block = 0; block < blocks_.rhs.columns() && !budget.expired(); ++block) {
    const Index j = blocks_.owner[block];
    const Values nodes = grid_.of(j);
    double passing = 1;
    double priced = kInfinity;
    for (Index piece = 0; piece + 1 < std::ssize(nodes); ++piece) {
      if (std::isinf(nodes[piece])) {
        price(block, {1, kInfinity});
      } else if (std::isinf(nodes[piece + 1])) {
        price(block, {kInfinity, 1});
      } else {
        passing = std::max(passing - weights[grid_.starts[j] + piece], 0.0);
        if (priced - passing < kSameProbability) continue;
        priced = passing;
        price(block, {1 - passing, passing});
      }
    }
  }
}

auto PiecewisePricer::cut(Values prices, Values weights, Values x, bool with_support,
                          const Budget& budget) const -> Cut {
  validate(p_, grid_, prices, weights);
  require(std::ssize(x) == p_.n(), "x must match the problem");
  const bool has_rays = std::ranges::any_of(grid_.nodes, [](double at) { return std::isinf(at); });
  Reduced reduced(p_, prices, !has_rays);
  std::map<std::tuple<Index, bool, bool>, std::optional<Lp>> lps;
  Cut result{0, Vector(p_.n()), {}};
  result.support.rows = p_.k();
  Accumulator sums(p_.l());
  for (Index j = 0; j < p_.m(); ++j, result.support.close_column()) {
    const auto [first, end] = blocks_.of(j);
    const Chain chain(grid_.of(j), weights.subspan(grid_.starts[j], grid_.of(j).size()));
    if (first == end ||
        std::ranges::all_of(chain.nodes, [](double at) { return std::isinf(at); }) ||
        budget.expired()) {
      continue;
    }
    std::vector<SparseVector> parts;
    for (Index block = first; block < end; ++block) {
      // A block by itself has the same duals at any positive x, and they are of use at 0 too.
      double scale = blocks_.scale[block] < 0 ? 1 : x[blocks_.scale[block]];
      if (end == first + 1) scale = scale < -kTie ? -1 : 1;
      for (const auto& [row, value] : parts.emplace_back(reduced.rhs(blocks_, block))) {
        sums.add(row, scale * value);
      }
    }
    SparseVector own;
    sums.drain([&](Index row, double value) { own.emplace_back(row, value); });
    std::ranges::sort(own);
    SparseVector rhs;
    for (const auto& [row, value] : reduced.in_rows_left(own)) {
      for (Index piece = 0; piece < chain.pieces(); ++piece) {
        rhs.emplace_back(piece * p_.l() + row, chain.step(piece) * value);
      }
    }
    auto& lp = lps[{chain.pieces(), chain.is_ray(0), chain.is_ray(chain.pieces())}];
    if (!lp) lp.emplace(chain.matrix(reduced.matrix));
    const auto cost_of = [&](Index column) {
      const Index q = column % p_.k();
      const Index node = column / p_.k();
      if (prices[q] == 0 && !chain.is_ray(node)) return allowed(p_, q, j, {0, 0});
      return allowed(p_, q, j, {kInfinity, chain.weights[node] * prices[q]});
    };
    const auto found = lp->solver.solve(rhs, cost_of, kInfinity, budget);
    if (with_support && found.solved) {
      for (const Index q : moving(chain, reduced, own, found.values)) result.support.push(q, 1);
    }
    if (!lp->proves(found.duals, cost_of)) continue;
    for (const auto& [row, dual] : found.duals)
      sums.add(row % p_.l(), chain.step(row / p_.l()) * dual);
    for (Index block = first; block < end; ++block) {
      double& term =
          blocks_.scale[block] < 0 ? result.constant : result.slopes[blocks_.scale[block]];
      for (const auto& [row, value] : parts[block - first]) term += sums[row] * value;
    }
    sums.drain([](Index, double) {});
  }
  return result;
}

}  // namespace momentlp
