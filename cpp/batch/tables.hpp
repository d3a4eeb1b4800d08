#pragma once

#include "model/problem.hpp"

namespace momentlp::batch {

// One argument of a batch: a row for each item, or with stride 0 one for all. Not owned.
struct Table {
  const double* first = nullptr;
  std::size_t width = 0;
  std::size_t stride = 0;

  Values operator[](Index item) const { return {first + stride * item, width}; }
};

enum class Spread : std::uint8_t { kSecondMoment, kVariance, kStd };

// The numbers of some items, with c and d in the user's sense.
struct Tables {
  Index size = 0;
  Table lower, upper, mean, spread, c, d, b;
  Spread spread_kind = Spread::kVariance;
  double cost_sign = 1;

  void validate(const Problem& problem) const;
  // Whether an item is valid beyond doubt, and has no far end. The rest are solved alone.
  bool is_plain(Index item) const;
  double variance(Index item, Index j) const;
};

// A number for each item, equal where one LP matrix serves them, and 0 where one is not plain.
std::vector<std::uint64_t> shapes_of(const Problem& problem, const Tables& tables);

inline bool moves_matrix(const Problem& problem, Index j) {
  return problem.A_z.starts[j] < problem.A_z.starts[j + 1];
}

}  // namespace momentlp::batch
