#include "batch/tables.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "batch/hash.hpp"
#include "model/standard.hpp"
#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

bool all_finite(Values values) {
  return std::all_of(values.begin(), values.end(), [](double at) { return std::isfinite(at); });
}

}  // namespace

void Tables::validate(const Problem& problem) const {
  const auto has = [](const Table& table, Index width) {
    return table.width == static_cast<std::size_t>(width);
  };
  const Index m = problem.m();
  require(has(lower, m) && has(upper, m) && has(mean, m) && has(spread, m) && has(c, problem.n()) &&
              has(d, problem.k()) && has(b, problem.l()),
          "the batch's tables must match the problem");
}

bool Tables::is_plain(Index item) const {
  const Values low = lower[item], high = upper[item], middle = mean[item], given = spread[item];
  for (std::size_t j = 0; j < middle.size(); ++j) {
    const double least = spread_kind == Spread::kSecondMoment
                             ? middle[j] * middle[j] * (1 - kSecondMomentRounding)
                             : 0;
    if (!(low[j] <= middle[j] && middle[j] <= high[j] && given[j] >= least)) return false;
    // A variance bounds z's spread from above only, so a large one cannot excuse a far end.
    const double deviation = std::sqrt(variance(item, static_cast<Index>(j)));
    if (is_wide(low[j], high[j], middle[j], 0) || is_wide(low[j], high[j], middle[j], deviation)) {
      return false;
    }
  }
  return all_finite(middle) && all_finite(c[item]) && all_finite(d[item]) && all_finite(b[item]);
}

double Tables::variance(Index item, Index j) const {
  const double given = spread[item][j];
  if (spread_kind == Spread::kVariance) return given;
  if (spread_kind == Spread::kStd) return given * given;
  return std::max(given - mean[item][j] * mean[item][j], 0.0);
}

std::vector<std::uint64_t> shapes_of(const Problem& problem, const Tables& tables) {
  tables.validate(problem);
  std::vector<std::uint64_t> shapes(tables.size);
  for (Index item = 0; item < tables.size; ++item) {
    if (!tables.is_plain(item)) continue;
    std::uint64_t hash = 1;
    for (Index j = 0; j < problem.m(); ++j) {
      for (const double end : {tables.lower[item][j], tables.upper[item][j]}) {
        if (moves_matrix(problem, j) || std::isinf(end)) {
          hash = hash_of(hash, j, std::bit_cast<std::uint64_t>(end));
        }
      }
    }
    shapes[item] = hash | 1U;
  }
  return shapes;
}

}  // namespace momentlp::batch
