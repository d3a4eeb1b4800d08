#include "polytope/dense_ldl.hpp"

#include <algorithm>
#include <array>

#include "linalg/pack.hpp"
#include "model/tolerances.hpp"
#include "runtime/simd.hpp"

namespace momentlp::polytope {
namespace {

// The columns that are factored together. One row of them fits in the vector registers.
constexpr Index kPacks = 3, kWidth = kPacks * Pack::kSize;
using Strip = std::array<Pack, kPacks>;

// Stores a row of some columns of D L', from that of the matrix and those above it.
MOMENTLP_WIDEST_VECTORS void eliminate(const double* row, Index at, Index first, Strip* strips) {
  Strip sum{};
  for (Index k = 0; k < at; ++k) {
    const Pack factor = row[k];
    for (Index part = 0; part < kPacks; ++part) sum[part] += factor * strips[k][part];
  }
  for (Index part = 0; part < kPacks; ++part) {
    strips[at][part] = load(row + first + part * Pack::kSize) - sum[part];
  }
}

}  // namespace

DenseLdl::DenseLdl(Index size, Index positive)
    : size_(size), positive_(positive), stride_(std::size_t(size / kWidth + 1) * kWidth) {}

void DenseLdl::clear() { values_.assign(size_ * stride_, 0); }

// L takes the place of the lower triangle, and D of the diagonal.
void DenseLdl::factor(const Budget& budget) {
  std::vector<Strip> strips(size_);
  for (Index first = 0; first < size_ && !budget.expired(); first += kWidth) {
    const Index end = std::min(first + kWidth, size_);
    for (Index at = 0; at < end; ++at) {
      eliminate(row(at), at, first, strips.data());
      const auto entry = [&](Index column) {
        return strips[at][(column - first) / Pack::kSize][(column - first) % Pack::kSize];
      };
      double& pivot = row(at)[at];
      if (at >= first) {
        // Where rows are dependent, all that is left of a pivot is rounding, of either sign.
        pivot = std::max(std::abs(entry(at)), kDataRounding * std::abs(pivot));
        pivot = at < positive_ ? pivot : -pivot;
      }
      for (Index below = std::max(first, at + 1); below < end; ++below) {
        row(below)[at] = entry(below) / pivot;
      }
    }
  }
}

void DenseLdl::solve(Vector& rhs) {
  for (Index at = 0; at < size_; ++at) rhs[at] -= dot(Values(row(at), at), rhs);
  for (Index at = 0; at < size_; ++at) rhs[at] /= row(at)[at];
  for (Index at = size_; at-- > 0;) {
    const double value = rhs[at], *entries = row(at);
    for (Index k = 0; k < at; ++k) rhs[k] -= entries[k] * value;
  }
}

}  // namespace momentlp::polytope
