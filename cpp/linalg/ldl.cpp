#include "linalg/ldl.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp {
namespace {

// The most columns of a supernode. Those of two must fit in the fastest cache.
constexpr Index kWidest = 8;
// Zeros may lengthen a column by this much, so that it can share a supernode.
constexpr double kMostPadding = 1.25;
// The most columns, of all matrices together, that one pass over a supernode subtracts.
constexpr Index kMostColumns = 32;

void make_set(Indices& nodes) {
  std::ranges::sort(nodes);
  nodes.erase(std::unique(nodes.begin(), nodes.end()), nodes.end());
}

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

// Columns of L that have the same rows, and the multiples of them that a later supernode loses.
template <class Number>
struct Ldl::Product {
  // So many rows of two columns fill half of 16 vector registers.
  static constexpr Index kTileRows = 128 / sizeof(Number);

  explicit Product(std::size_t size) : positions(size) {}

  Indices positions;  // Where each row is in the first column of the later supernode.
  Index width = 0;
  const Index* rows = nullptr;
  std::array<const Number*, kMostColumns> columns{};
  std::array<std::array<Number, kMostColumns>, kWidest> multiples;
  std::array<Number*, kWidest> targets{};

  // From `height` rows of `count` targets.
  template <Index height, Index count>
  void subtract_tile(Index at, Index target) const {
    std::array<std::array<Number, height>, count> sums;
    for (Index b = 0; b < count; ++b) {
      MOMENTLP_OVER_LANES
      for (Index a = 0; a < height; ++a) sums[b][a] = columns[0][at + a] * multiples[target + b][0];
    }
    for (Index k = 1; k < width; ++k) {
      const Number* column = columns[k] + at;
      for (Index b = 0; b < count; ++b) {
        MOMENTLP_OVER_LANES
        for (Index a = 0; a < height; ++a) sums[b][a] += column[a] * multiples[target + b][k];
      }
    }
    for (Index a = 0; a < height; ++a) {
      const Index position = positions[rows[at + a]];
      for (Index b = 0; b < count; ++b) targets[target + b][position] -= sums[b][a];
    }
  }

  // From `height` rows of the first `count` targets.
  template <Index height>
  void subtract(Index at, Index count) const {
    for (Index target = 0; target + 1 < count; target += 2) subtract_tile<height, 2>(at, target);
    if (count % 2 == 1) subtract_tile<height, 1>(at, count - 1);
  }
};

void Ldl::locate(const Supernode& node, Indices& positions) const {
  const Index first = starts_[node.column], end = starts_[node.column + 1];
  for (Index at = first; at < end; ++at) positions[rows_[at]] = at - first;
}

// `target` holds the entries from `offset` on.
template <class Number>
void Ldl::apply(const Update& update, std::span<const Weighted<Number>> matrices, Number* target,
                Index offset, Product<Number>& product) const {
  const auto [column, width, first, middle, end] = update;
  const Index *starts = starts_.data(), *rows = rows_.data() + first;
  product.rows = rows;
  product.width = 0;
  const Index count = middle - first, height = end - first;
  for (const auto& [values, weight] : matrices) {
    for (Index k = 0; k < width; ++k, ++product.width) {
      const Number* diagonal = values + starts[column + k];
      const Number* own = product.columns[product.width] = diagonal + (first - starts[column] - k);
      const Number pivot = *weight * *diagonal;
      for (Index b = 0; b < count; ++b) product.multiples[b][product.width] = own[b] * pivot;
    }
  }
  for (Index b = 0; b < count; ++b) {
    product.targets[b] = target + (starts[rows[b]] - offset - product.positions[rows[b]]);
  }
  constexpr Index kTileRows = Product<Number>::kTileRows;
  Index at = 0;
  for (; at + 1 < count; ++at) product.template subtract<1>(at, at + 1);  // The lower triangle.
  for (; at + kTileRows <= height; at += kTileRows) product.template subtract<kTileRows>(at, count);
  for (; at < height; ++at) product.template subtract<1>(at, count);
}

// The same for a single column of one matrix, with less to set up.
template <class Number>
void Ldl::apply_column(const Update& update, Number* values, const Index* positions) const {
  const Index *starts = starts_.data(), *rows = rows_.data();
  const Number pivot = values[starts[update.column]];
  for (Index at = update.first; at < update.middle; ++at) {
    const Number multiple = pivot * values[at];
    Number* target = values + (starts[rows[at]] - positions[rows[at]]);
    for (Index a = at; a < update.end; ++a) target[positions[rows[a]]] -= values[a] * multiple;
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::add_schur(std::span<const Weighted<Pack>> matrices, Vector& schur) const {
  Product<Pack> product(places_.size());
  Packs sums;
  double* total = schur.data();
  for (const Supernode& node : std::span(supernodes_).subspan(pivot_supernodes_)) {
    const Index offset = starts_[node.column];
    sums.assign(starts_[node.end] - offset, 0);
    locate(node, product.positions);
    for (const Update& update : node.updates) {
      const std::size_t most = kMostColumns / update.width;
      for (std::size_t at = 0; at < matrices.size(); at += most) {
        const auto some = matrices.subspan(at, std::min(most, matrices.size() - at));
        apply(update, some, sums.data(), offset, product);
      }
    }
    for (const Pack& terms : sums) *total++ += sum(terms);
  }
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Ldl::factor(std::vector<Number>& matrix) const {
  Product<Number> product(places_.size());
  Number* values = matrix.data();
  const Index* starts = starts_.data();
  std::array<Number, kWidest> least{};
  const Number one = 1;
  const Weighted<Number> own{values, &one};
  const auto subtract = [&](const Update& update) {
    if (update.width == 1) return apply_column(update, values, product.positions.data());
    apply<Number>(update, {&own, 1}, values, 0, product);
  };
  for (const Supernode& node : std::span(supernodes_).first(pivot_supernodes_)) {
    const Index first = node.column, width = node.end - first;
    // Where rows are dependent, all that is left of a pivot is rounding, of either sign.
    for (Index k = 0; k < width; ++k) least[k] = kNoise * abs(values[starts[first + k]]);
    if (width > 1 || !node.updates.empty()) locate(node, product.positions);
    for (const Update& update : node.updates) subtract(update);
    for (Index k = 0; k < width; ++k) {
      const Index diagonal = starts[first + k], end = starts[first + k + 1],
                  row = starts[first] + k;
      if (k > 0) subtract({first, k, row, row + 1, starts[first + 1]});
      values[diagonal] = signs_[first + k] * max(abs(values[diagonal]), least[k]);
      const Number inverse = 1 / values[diagonal];
      for (Index at = diagonal + 1; at < end; ++at) values[at] = values[at] * inverse;
    }
  }
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Ldl::forward(const Number* factors, Number* nodes) const {
  const Index *starts = starts_.data(), *rows = rows_.data();
  for (Index column = 0, pivots = to_index(signs_.size()); column < pivots; ++column) {
    const Number value = nodes[column];
    nodes[column] = value / factors[starts[column]];
    for (Index at = starts[column] + 1; at < starts[column + 1]; ++at) {
      nodes[rows[at]] -= factors[at] * value;
    }
  }
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Ldl::backward(const Number* factors, Number* nodes) const {
  const Index *starts = starts_.data(), *rows = rows_.data();
  for (Index column = to_index(signs_.size()); column-- > 0;) {
    Number value = nodes[column], other{};  // Two sums, so that neither waits for the other.
    Index at = starts[column + 1] - 1;
    for (; at > starts[column] + 1; at -= 2) {
      other += factors[at] * nodes[rows[at]];
      value -= factors[at - 1] * nodes[rows[at - 1]];
    }
    if (at > starts[column]) value -= factors[at] * nodes[rows[at]];
    nodes[column] = value - other;
  }
}

template void Ldl::factor(std::vector<double>&) const;
template void Ldl::forward(const double*, double*) const;
template void Ldl::backward(const double*, double*) const;
template void Ldl::factor(std::vector<Pack>&) const;
template void Ldl::forward(const Pack*, Pack*) const;
template void Ldl::backward(const Pack*, Pack*) const;

}  // namespace momentlp
