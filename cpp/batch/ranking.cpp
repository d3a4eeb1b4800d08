#include "batch/ranking.hpp"

#include <bit>
#include <utility>

#include "batch/hash.hpp"

namespace momentlp::batch {

std::size_t Ranking::next_holding(std::size_t first, Values parameters) {
  const auto fails = [&](Index condition) {
    Verdict& verdict = verdicts_[condition];
    if (verdict == Verdict::kUnknown) {
      const bool holds = distinct_.holds(distinct_.conditions[condition], parameters);
      verdict = holds ? Verdict::kHolds : Verdict::kFails;
    }
    return verdict == Verdict::kFails;
  };
  for (; first < entries_.size(); ++first) {
    const Index begin = entries_[first].begin;
    const Index end = entries_[first].end;
    Index at = begin;
    while (at < end && !fails(required_[at])) ++at;
    if (at == end) break;
    if (at > begin) std::swap(required_[at], required_[(begin + at) / 2]);
  }
  return first;
}

bool Ranking::add_new_regions(const Pool& pool) {
  const auto fresh = pool.since(regions_.size());
  for (const SharedRegion& region : fresh) {
    Indices own;
    for (const Region::Form form : region->conditions) own.push_back(intern(*region, form));
    // The oldest conditions are the most widely shared, and so the likeliest to be known.
    std::ranges::sort(own);
    const Index begin = to_index(required_.size());
    required_.insert(required_.end(), own.begin(), std::unique(own.begin(), own.end()));
    entries_.push_back({begin, to_index(required_.size()), to_index(regions_.size()), 0});
    regions_.push_back(region);
  }
  verdicts_.resize(distinct_.conditions.size());
  return !fresh.empty();
}

Index Ranking::intern(const Region& region, Region::Form condition) {
  const auto terms = std::span(region.terms).first(condition.end).subspan(condition.begin);
  double largest = 0;
  for (const Region::Term& term : terms) largest = std::max(largest, std::abs(term.coefficient));
  std::uint64_t hash = 0;  // A sum, since the terms come in any order.
  for (const auto& [coefficient, first, second] : terms) {
    const auto rounded = static_cast<float>(coefficient / largest);
    hash += hash_of(first, second, std::bit_cast<std::uint32_t>(rounded));
  }
  const auto [found, is_new] = by_hash_.try_emplace(hash, to_index(distinct_.conditions.size()));
  if (is_new) {
    const Index begin = to_index(distinct_.terms.size());
    distinct_.terms.insert(distinct_.terms.end(), terms.begin(), terms.end());
    distinct_.conditions.push_back({begin, to_index(distinct_.terms.size())});
  }
  return found->second;
}

void Ranking::promote(std::size_t at) {
  const std::uint32_t hits = entries_[at].hits++;
  const auto earlier = std::span(entries_).first(at);
  const auto first_equal =
      std::ranges::partition_point(earlier, [&](const Entry& other) { return other.hits > hits; });
  if (first_equal != earlier.end()) std::swap(*first_equal, entries_[at]);
}

}  // namespace momentlp::batch
