#include "batch/pool.hpp"

#include <algorithm>
#include <utility>

namespace momentlp::batch {
namespace {

constexpr std::size_t kMostRegions = 4096;
constexpr std::size_t kMostTerms = 2'000'000;

Frame frame_of(const Problem& problem, const Tables& tables, Index position) {
  tables.validate(problem);
  Item reference(problem);
  require(position >= 0 && position < tables.size && reference.load(tables, position),
          "the reference must be a plain item");
  return Frame(reference);
}

}  // namespace

Pool::Pool(Problem given, const Tables& tables, Index position)
    : problem(std::move(given)), frame(frame_of(problem, tables, position)) {}

void Pool::add(SharedRegion region) {
  const std::scoped_lock held(lock_);
  if (regions_.size() >= kMostRegions || terms_ >= kMostTerms) return;
  terms_ += region->terms.size();
  regions_.push_back(std::move(region));
}

std::vector<SharedRegion> Pool::since(std::size_t known) const {
  const std::scoped_lock held(lock_);
  return {regions_.begin() + static_cast<std::ptrdiff_t>(known), regions_.end()};
}

bool Ranking::Entry::admits(Values parameters) {
  for (auto at = conditions.begin(); at != conditions.end(); ++at) {
    if (region->holds(*at, parameters)) continue;
    std::iter_swap(at, conditions.begin() + (at - conditions.begin()) / 2);
    return false;
  }
  return true;
}

bool Ranking::catch_up(const Pool& pool) {
  const auto fresh = pool.since(entries_.size());
  for (const SharedRegion& region : fresh) entries_.push_back({region, region->conditions});
  return !fresh.empty();
}

void Ranking::promote(std::size_t at) {
  const auto entry = entries_.begin() + static_cast<std::ptrdiff_t>(at);
  const std::size_t hits = entry->hits++;
  const auto first_equal = std::partition_point(
      entries_.begin(), entry, [&](const Entry& other) { return other.hits > hits; });
  if (first_equal != entry) std::iter_swap(first_equal, entry);
}

}  // namespace momentlp::batch
