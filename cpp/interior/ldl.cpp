#include "interior/ldl.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp::interior {
namespace {

// The most columns of a supernode. Those of two must fit in the fastest cache.
constexpr Index kWidest = 8;
// Zeros may lengthen a column by this much, so that it can share a supernode.
constexpr double kMostPadding = 1.25;
// This many rows of two columns are updated at once, which nearly fills 16 vector registers.
constexpr Index kTileRows = 4;

void make_set(Indices& nodes) {
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
}

// Some columns of L, and their multiples that one or two later columns lose.
struct Product {
  const Pack* values;
  const Index* starts;  // Of these columns.
  Index width;
  const Index *rows, *positions;
  std::array<Pack*, 2> targets;

  // The entry of column k in the same row as entry `at` of the first column.
  const Pack* in(Index k, Index at) const { return values + at + (starts[k] - starts[0] - k); }

  template <Index height, Index count>
  void subtract_tile(Index at, const Pack* multiples) const {
    std::array<std::array<Pack, height>, count> sums;
    for (Index k = 0; k < width; ++k) {
      const Pack* column = in(k, at);
      for (Index a = 0; a < height; ++a) {
        for (Index b = 0; b < count; ++b) sums[b][a] += column[a] * multiples[2 * k + b];
      }
    }
    for (Index a = 0; a < height; ++a) {
      const Index position = positions[rows[at + a]];
      for (Index b = 0; b < count; ++b) targets[b][position] -= sums[b][a];
    }
  }

  template <Index count>
  void subtract(Index at, Index end, const Pack* multiples) const {
    for (; at + kTileRows <= end; at += kTileRows) subtract_tile<kTileRows, count>(at, multiples);
    for (; at < end; ++at) subtract_tile<1, count>(at, multiples);
  }
};

}  // namespace

std::optional<Ldl> Ldl::of(std::vector<Indices> neighbours, Index pivots, Index positive,
                           double most_work) {
  std::set<std::pair<std::size_t, Index>> by_degree;
  for (Index node = 0; node < pivots; ++node) {
    make_set(neighbours[node]);
    by_degree.emplace(neighbours[node].size(), node);
  }
  Ldl ldl;
  double work = 0;
  Indices& order = ldl.order_;
  Indices merged, last;
  while (!by_degree.empty()) {
    const Index node = by_degree.extract(by_degree.begin()).value().second;
    const Indices& clique = neighbours[node];
    order.push_back(node);
    ldl.signs_.push_back(node < positive ? 1 : -1);
    const auto degree = static_cast<double>(clique.size());
    work += (degree + 1) * (degree + 2) / 2;
    if (work > most_work) return std::nullopt;
    // The neighbours are linked already if they are what is left of the last pivot's.
    const bool linked = clique.size() + 1 == last.size() && std::ranges::binary_search(last, node);
    last = clique;
    for (const Index other : clique) {
      if (other >= pivots) break;
      Indices& own = neighbours[other];
      by_degree.erase({own.size(), other});
      if (!linked) {
        merged.clear();
        std::ranges::set_union(own, clique, std::back_inserter(merged));
        merged.erase(std::ranges::lower_bound(merged, other));
        own = merged;
      }
      own.erase(std::ranges::lower_bound(own, node));
      by_degree.emplace(own.size(), other);
    }
  }
  // The other nodes come as the pivots first reach them, so that columns start with the same rows.
  Indices first_reached(neighbours.size(), pivots);
  for (Index at = pivots; at-- > 0;) {
    for (const Index node : neighbours[order[at]]) first_reached[node] = at;
  }
  for (Index node = pivots; node < std::ssize(neighbours); ++node) order.push_back(node);
  std::sort(order.begin() + pivots, order.end(), [&](Index a, Index b) {
    return std::pair(first_reached[a], a) < std::pair(first_reached[b], b);
  });
  ldl.places_.resize(order.size());
  for (Index at = 0; at < std::ssize(order); ++at) ldl.places_[order[at]] = at;
  ldl.lay_out(ldl.patterns(neighbours));
  ldl.find_updates();
  return ldl;
}

// The rows of each column. A pivot's neighbours are those that it had when it was eliminated.
std::vector<Indices> Ldl::patterns(const std::vector<Indices>& neighbours) const {
  const Index size = to_index(order_.size()), pivots = to_index(signs_.size());
  std::vector<Indices> rows(size), reached_from(size);
  Accumulator reached(size);
  for (Index column = 0; column < size; ++column) {
    reached.add(column, 0);
    if (column < pivots) {
      for (const Index node : neighbours[order_[column]]) reached.add(places_[node], 0);
    }
    for (const Index pivot : reached_from[column]) {
      const Indices& own = rows[pivot];
      for (auto at = std::ranges::upper_bound(own, column); at != own.end(); ++at) {
        reached.add(*at, 0);
      }
    }
    Indices& own = rows[column];
    reached.drain([&](Index row, double) { own.push_back(row); });
    std::ranges::sort(own);
    // A pivot that reaches a later one passes all its rows on to that.
    if (column >= pivots || (own.size() > 1 && own[1] < pivots)) continue;
    for (const Index row : std::span(own).subspan(1)) reached_from[row].push_back(column);
  }
  return rows;
}

void Ldl::lay_out(const std::vector<Indices>& patterns) {
  const Index size = to_index(order_.size()), pivots = to_index(signs_.size());
  for (Index first = 0, end = 1; first < size; first = end++) {
    const Index last = std::min(first + kWidest, first < pivots ? pivots : size);
    const double longest = kMostPadding * static_cast<double>(patterns[first].size());
    for (; end < last; ++end) {
      const auto below = std::span(patterns[end - 1]).subspan(1);
      if (below.empty() || below[0] != end || !std::ranges::includes(patterns[end], below)) break;
      if (static_cast<double>(std::ssize(patterns[end]) + end - first) > longest) break;
    }
    supernodes_.push_back({first, end, {}});
    if (first < pivots) ++pivot_supernodes_;
    for (Index column = first; column < end; ++column) {
      for (Index row = column; row < end - 1; ++row) rows_.push_back(row);
      rows_.insert(rows_.end(), patterns[end - 1].begin(), patterns[end - 1].end());
      starts_.push_back(to_index(rows_.size()));
    }
  }
}

void Ldl::find_updates() {
  std::vector<Supernode*> owners;
  for (Supernode& node : supernodes_) owners.resize(node.end, &node);
  for (const Supernode& node : std::span(supernodes_).first(pivot_supernodes_)) {
    const Index width = node.end - node.column, end = starts_[node.column + 1];
    for (Index at = starts_[node.column] + width; at < end;) {
      Supernode& target = *owners[rows_[at]];
      const Index first = at;
      while (at < end && rows_[at] < target.end) ++at;
      target.updates.push_back({node.column, width, first, at, end});
    }
  }
}

Index Ldl::entry(Index a, Index b) const {
  const auto [column, row] = std::minmax(places_[a], places_[b]);
  const Index* rows = rows_.data();
  return static_cast<Index>(
      std::lower_bound(rows + starts_[column], rows + starts_[column + 1], row) - rows);
}

std::vector<std::pair<Index, Index>> Ldl::schur_entries() const {
  std::vector<std::pair<Index, Index>> entries;
  for (Index column = to_index(signs_.size()); column < std::ssize(places_); ++column) {
    for (Index at = starts_[column]; at < starts_[column + 1]; ++at) {
      entries.emplace_back(order_[rows_[at]], order_[column]);
    }
  }
  return entries;
}

struct Ldl::Scratch {
  Indices positions;
  std::array<Pack, std::size_t{2} * kWidest> multiples;
};

// Notes where each row is in the supernode's first column.
void Ldl::locate(const Supernode& node, Indices& positions) const {
  const Index first = starts_[node.column], end = starts_[node.column + 1];
  for (Index at = first; at < end; ++at) positions[rows_[at]] = at - first;
}

// `target` holds the entries from `offset` on.
void Ldl::apply(const Update& update, const Pack* values, const Pack& weight, Pack* target,
                Index offset, Scratch& scratch) const {
  const Index* positions = scratch.positions.data();
  Pack* multiples = scratch.multiples.data();
  const auto [column, width, first, middle, end] = update;
  const Index *starts = starts_.data(), *rows = rows_.data();
  if (width == 1) {
    const Pack pivot = weight * values[starts[column]];
    for (Index at = first; at < middle; ++at) {
      const Pack multiple = pivot * values[at];
      Pack* own = target + (starts[rows[at]] - offset - positions[rows[at]]);
      for (Index a = at; a < end; ++a) own[positions[rows[a]]] -= values[a] * multiple;
    }
    return;
  }
  Product product{values, starts + column, width, rows, positions, {}};
  for (Index at = first; at < middle; at += 2) {
    const Index count = std::min(middle - at, 2);
    for (Index b = 0; b < count; ++b) {
      const Index row = rows[at + b];
      product.targets[b] = target + (starts[row] - offset - positions[row]);
      for (Index k = 0; k < width; ++k) {
        multiples[2 * k + b] = weight * *product.in(k, at + b) * values[starts[column + k]];
      }
    }
    if (count == 1) return product.subtract<1>(at, end, multiples);
    product.subtract_tile<1, 1>(at, multiples);
    product.subtract<2>(at + 1, end, multiples);
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::add_schur(std::span<const Weighted> matrices, Vector& schur) const {
  Scratch scratch{Indices(places_.size()), {}};
  Packs sums;
  double* total = schur.data();
  for (const Supernode& node : std::span(supernodes_).subspan(pivot_supernodes_)) {
    const Index offset = starts_[node.column];
    sums.assign(starts_[node.end] - offset, 0);
    locate(node, scratch.positions);
    for (const auto& [values, weight] : matrices) {
      for (const Update& update : node.updates) {
        apply(update, values, *weight, sums.data(), offset, scratch);
      }
    }
    for (const Pack& sum : sums) *total++ += sum.sum();
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::factor(Packs& matrix) const {
  Scratch scratch{Indices(places_.size()), {}};
  Pack* values = matrix.data();
  const Index* starts = starts_.data();
  std::array<Pack, kWidest> least;
  for (const Supernode& node : std::span(supernodes_).first(pivot_supernodes_)) {
    const Index first = node.column, width = node.end - first;
    // Where rows are dependent, all that is left of a pivot is rounding, of either sign.
    for (Index k = 0; k < width; ++k) least[k] = kDataRounding * abs(values[starts[first + k]]);
    if (width > 1 || !node.updates.empty()) locate(node, scratch.positions);
    for (const Update& update : node.updates) apply(update, values, 1, values, 0, scratch);
    for (Index k = 0; k < width; ++k) {
      const Index diagonal = starts[first + k], end = starts[first + k + 1],
                  own = starts[first] + k;
      if (k > 0) apply({first, k, own, own + 1, starts[first + 1]}, values, 1, values, 0, scratch);
      values[diagonal] = signs_[first + k] * max(abs(values[diagonal]), least[k]);
      const Pack inverse = 1 / values[diagonal];
      for (Index at = diagonal + 1; at < end; ++at) values[at] = values[at] * inverse;
    }
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::forward(const Packs& values, Packs& vector) const {
  const Index *starts = starts_.data(), *rows = rows_.data();
  const Pack* factors = values.data();
  Pack* nodes = vector.data();
  for (Index column = 0, pivots = to_index(signs_.size()); column < pivots; ++column) {
    const Pack value = nodes[column];
    nodes[column] = value / factors[starts[column]];
    for (Index at = starts[column] + 1; at < starts[column + 1]; ++at) {
      nodes[rows[at]] -= factors[at] * value;
    }
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::backward(const Packs& values, Packs& vector) const {
  const Index *starts = starts_.data(), *rows = rows_.data();
  const Pack* factors = values.data();
  Pack* nodes = vector.data();
  for (Index column = to_index(signs_.size()); column-- > 0;) {
    Pack value = nodes[column], other;  // Two sums, so that neither waits for the other.
    Index at = starts[column + 1] - 1;
    for (; at > starts[column] + 1; at -= 2) {
      other += factors[at] * nodes[rows[at]];
      value -= factors[at - 1] * nodes[rows[at - 1]];
    }
    if (at > starts[column]) value -= factors[at] * nodes[rows[at]];
    nodes[column] = value - other;
  }
}

}  // namespace momentlp::interior
