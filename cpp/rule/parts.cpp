#include "rule/parts.hpp"

#include <algorithm>
#include <iterator>

namespace momentlp {
namespace {

constexpr Index kFew = 16;
constexpr Index kSmallShare = 8;

}  // namespace

Parts::Parts(const Problem& problem, const Csc& D_rows)
    : problem_(problem), part_of_row_(problem.l(), -1) {
  std::vector<bool> seen(problem.k());
  const auto add = [&](Index q, double) {
    if (seen[q]) return;
    seen[q] = true;
    members_.push_back(q);
  };
  for (Index first = 0; first < problem.k(); ++first) {
    if (seen[first]) continue;
    const Index part = to_index(starts_.size()) - 1;
    add(first, 0);
    for (Index at = starts_.back(); at < std::ssize(members_); ++at) {
      problem.D.for_each(members_[at], [&](Index row, double) {
        if (part_of_row_[row] >= 0) return;
        part_of_row_[row] = part;
        if (std::ssize(members_) < problem.k()) D_rows.for_each(row, add);
      });
    }
    starts_.push_back(to_index(members_.size()));
  }
}

Indices Parts::parts_of(Index j) const {
  Indices parts;
  const auto add = [&](Index row, auto...) {
    if (part_of_row_[row] >= 0) parts.push_back(part_of_row_[row]);
  };
  problem_.b_z.for_each(j, add);
  problem_.A_z.for_each(j, add);
  std::sort(parts.begin(), parts.end());
  parts.erase(std::unique(parts.begin(), parts.end()), parts.end());
  return parts;
}

Indices Parts::reached_by(Index j) const {
  Indices reached;
  for (const Index part : parts_of(j)) {
    reached.insert(reached.end(), members_.begin() + starts_[part],
                   members_.begin() + starts_[part + 1]);
  }
  std::sort(reached.begin(), reached.end());
  return reached;
}

bool Parts::reaches_few(Index j) const {
  if (std::ssize(starts_) <= 2) return false;
  Index count = 0;
  for (const Index part : parts_of(j)) count += starts_[part + 1] - starts_[part];
  return count <= std::min(kFew, problem_.k() / kSmallShare);
}

}  // namespace momentlp
