#include "interior/ldl.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp::interior {
namespace {

// Updates are applied this many at once, as far as they have the same rows.
constexpr std::size_t kAtOnce = 4;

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
  ldl.lay_out(neighbours);
  return ldl;
}

// Each pivot's neighbours are those that it had when it was eliminated.
void Ldl::lay_out(const std::vector<Indices>& neighbours) {
  const Index size = to_index(order_.size());
  places_.resize(size);
  for (Index at = 0; at < size; ++at) places_[order_[at]] = at;
  std::vector<std::vector<Update>> pending(size);
  Accumulator reached(size);
  for (Index column = 0; column < size; ++column) {
    const bool is_pivot = column < std::ssize(signs_);
    reached.add(column, 0);
    if (is_pivot) {
      for (const Index node : neighbours[order_[column]]) reached.add(places_[node], 0);
    } else {
      for (const Update& update : pending[column]) {
        for (Index at = update.first; at < update.end; ++at) reached.add(rows_[at], 0);
      }
    }
    Indices rows;
    reached.drain([&](Index row, double) { rows.push_back(row); });
    add_column(std::move(rows), std::move(pending[column]));
    for (Index at = starts_[column] + 1; is_pivot && at < starts_.back(); ++at) {
      pending[rows_[at]].push_back({starts_[column], at, starts_.back(), 0});
    }
  }
}

void Ldl::add_column(Indices rows, std::vector<Update> updates) {
  std::ranges::sort(rows);
  rows_.insert(rows_.end(), rows.begin(), rows.end());
  starts_.push_back(to_index(rows_.size()));
  const auto rows_of = [&](const Update& update) {
    return std::span(rows_).subspan(update.first, update.end - update.first);
  };
  for (std::size_t at = 0; at + kAtOnce <= updates.size(); ++at) {
    auto common = rows_of(updates[at]);
    for (std::size_t next = at + 1; next < at + kAtOnce; ++next) {
      common = {common.begin(), std::ranges::mismatch(common, rows_of(updates[next])).in1};
    }
    if (2 * common.size() < rows_of(updates[at + kAtOnce - 1]).size()) continue;
    updates[at].common = to_index(common.size());
    at += kAtOnce - 1;
  }
  updates_.push_back(std::move(updates));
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

// Applies the entries [from, to) of some updates, which have the same rows there.
template <std::size_t count>
void Ldl::apply(const Update* updates, Index from, Index to, const Pack* values, const Pack& weight,
                Pack* dense) const {
  std::array<Pack, count> factors;
  std::array<const Pack*, count> columns{};
  for (std::size_t at = 0; at < count; ++at) {
    columns[at] = values + updates[at].first;
    factors[at] = weight * *columns[at] * values[updates[at].diagonal];
  }
  const Index* rows = rows_.data() + updates->first;
  for (Index at = from; at < to; ++at) {
    Pack sum = dense[rows[at]];
    for (std::size_t one = 0; one < count; ++one) sum -= columns[one][at] * factors[one];
    dense[rows[at]] = sum;
  }
}

// Subtracts from `dense` what the earlier pivots take from a column.
void Ldl::update(Index column, const Packs& values, const Pack& weight, Packs& dense) const {
  const std::vector<Update>& updates = updates_[column];
  for (std::size_t at = 0; at < updates.size();) {
    const Index common = updates[at].common;
    if (common > 0) apply<kAtOnce>(&updates[at], 0, common, values.data(), weight, dense.data());
    for (const std::size_t end = at + (common > 0 ? kAtOnce : 1); at < end; ++at) {
      const Index length = updates[at].end - updates[at].first;
      if (length > common)
        apply<1>(&updates[at], common, length, values.data(), weight, dense.data());
    }
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::add_schur(std::span<const Weighted> matrices, Vector& schur) const {
  Packs dense(places_.size());
  double* sum = schur.data();
  for (Index column = to_index(signs_.size()); column < std::ssize(places_); ++column) {
    for (const Weighted& matrix : matrices) update(column, *matrix.values, *matrix.weight, dense);
    for (Index at = starts_[column], end = starts_[column + 1]; at < end; ++at) {
      *sum++ += std::exchange(dense[rows_[at]], 0).sum();
    }
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::factor(Packs& values, Packs& dense) const {
  for (Index column = 0; column < std::ssize(signs_); ++column) {
    const Index first = starts_[column], end = starts_[column + 1];
    for (Index at = first; at < end; ++at) dense[rows_[at]] = values[at];
    update(column, values, 1, dense);
    // Where rows are dependent, all that is left of a pivot is rounding, of either sign.
    const Pack sign = signs_[column];
    values[first] = sign * max(abs(dense[column]), kDataRounding * abs(values[first]));
    const Pack inverse = 1 / values[first];
    for (Index at = first + 1; at < end; ++at) values[at] = dense[rows_[at]] * inverse;
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::forward(const Packs& values, Packs& vector) const {
  for (Index column = 0; column < std::ssize(signs_); ++column) {
    const Pack value = vector[column];
    for (Index at = starts_[column] + 1; at < starts_[column + 1]; ++at) {
      vector[rows_[at]] -= values[at] * value;
    }
  }
}

MOMENTLP_WIDEST_VECTORS
void Ldl::backward(const Packs& values, Packs& vector) const {
  for (Index column = to_index(signs_.size()); column-- > 0;) {
    Pack value = vector[column] / values[starts_[column]];
    for (Index at = starts_[column + 1]; --at > starts_[column];) {
      value -= values[at] * vector[rows_[at]];
    }
    vector[column] = value;
  }
}

}  // namespace momentlp::interior
