#include "interior/ldl.hpp"

#include <algorithm>
#include <iterator>
#include <set>
#include <utility>

#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp::interior {
namespace {

constexpr Index kMostAlike = 4;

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
  Indices order, merged, last;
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
  for (Index node = pivots; node < std::ssize(neighbours); ++node) order.push_back(node);
  ldl.lay_out(order, neighbours);
  return ldl;
}

// Each pivot's neighbours are those that it had when it was eliminated.
void Ldl::lay_out(const Indices& order, const std::vector<Indices>& neighbours) {
  const Index size = to_index(order.size());
  places_.resize(size);
  for (Index at = 0; at < size; ++at) places_[order[at]] = at;
  std::vector<std::vector<Update>> pending(size);
  Accumulator reached(size);
  for (Index column = 0; column < size; ++column) {
    const bool is_pivot = column < std::ssize(signs_);
    reached.add(column, 0);
    if (is_pivot) {
      for (const Index node : neighbours[order[column]]) reached.add(places_[node], 0);
    } else {
      for (const Update& update : pending[column]) {
        for (Index at = update.first; at < update.end; ++at) reached.add(rows_[at], 0);
      }
    }
    Indices rows;
    reached.drain([&](Index row, double) { rows.push_back(row); });
    add_column(std::move(rows), std::move(pending[column]));
    for (Index at = starts_[column] + 1; is_pivot && at < starts_.back(); ++at) {
      pending[rows_[at]].push_back({starts_[column], at, starts_.back(), 1});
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
  for (std::size_t at = updates.size(); at-- > 1;) {
    if (std::ranges::equal(rows_of(updates[at - 1]), rows_of(updates[at]))) {
      updates[at - 1].alike = updates[at].alike + 1;
    }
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
      entries.emplace_back(rows_[at], column);
    }
  }
  return entries;
}

// Several updates with the same rows take one pass through them.
template <std::size_t count>
void Ldl::apply(const Update* updates, const Pack* values, const Pack& weight, Pack* dense) const {
  std::array<Pack, count> factors;
  std::array<const Pack*, count> columns{};
  for (std::size_t at = 0; at < count; ++at) {
    columns[at] = values + updates[at].first;
    factors[at] = weight * *columns[at] * values[updates[at].diagonal];
  }
  const Index* rows = rows_.data() + updates->first;
  for (Index at = 0, length = updates->end - updates->first; at < length; ++at) {
    Pack sum = dense[rows[at]];
    for (std::size_t one = 0; one < count; ++one) sum -= columns[one][at] * factors[one];
    dense[rows[at]] = sum;
  }
}

// Subtracts from `dense` what the earlier pivots take from a column.
void Ldl::update(Index column, const Packs& values, const Pack& weight, Packs& dense) const {
  const std::vector<Update>& updates = updates_[column];
  for (std::size_t at = 0; at < updates.size();) {
    if (updates[at].alike >= kMostAlike) {
      apply<kMostAlike>(&updates[at], values.data(), weight, dense.data());
      at += kMostAlike;
    } else {
      apply<1>(&updates[at++], values.data(), weight, dense.data());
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
