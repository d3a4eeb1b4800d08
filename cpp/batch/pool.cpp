#include "batch/pool.hpp"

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

}  // namespace momentlp::batch
