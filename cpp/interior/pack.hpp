#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <vector>

namespace momentlp::interior {

// One number for each of a few scenarios. Scenarios share their sparsity, so the same vector
// instructions serve them all.
struct Pack {
  static constexpr std::size_t kSize = 4;
#ifdef __GNUC__
  using Numbers = double __attribute__((vector_size(32), aligned(32)));
#else
  using Numbers = std::array<double, kSize>;
#endif

  Pack() : at{} {}
  Pack(double value) : at{value, value, value, value} {}
  // Not the default, so that a Pack is passed in memory whichever instructions a function may use.
  Pack(const Pack& other) : at(other.at) {}
  // Nor this: the default stores two halves, which stalls the next load of the whole.
  Pack& operator=(const Pack& other) {  // NOLINT(modernize-use-equals-default,cert-oop54-cpp)
    at = other.at;
    return *this;
  }

  double sum() const { return (at[0] + at[1]) + (at[2] + at[3]); }
  double largest() const { return std::max({at[0], at[1], at[2], at[3]}); }

  alignas(32) Numbers at;
};

using Packs = std::vector<Pack>;

// apply(out, a, b) must work on numbers, and on the compiler's vectors of them.
template <class Operation>
Pack each(const Pack& a, const Pack& b, Operation apply) {
  Pack out;
#ifdef __GNUC__
  apply(out.at, a.at, b.at);
#else
  for (std::size_t at = 0; at < Pack::kSize; ++at) apply(out.at[at], a.at[at], b.at[at]);
#endif
  return out;
}

inline Pack operator+(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p + q; });
}
inline Pack operator-(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p - q; });
}
inline Pack operator*(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p * q; });
}
inline Pack operator/(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p / q; });
}
inline Pack max(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p > q ? p : q; });
}
inline Pack min(const Pack& a, const Pack& b) {
  return each(a, b, [](auto& out, auto& p, auto& q) { out = p < q ? p : q; });
}
inline Pack operator-(const Pack& a) { return Pack() - a; }
inline Pack abs(const Pack& a) { return max(a, -a); }
inline void operator+=(Pack& a, const Pack& b) { a = a + b; }
inline void operator-=(Pack& a, const Pack& b) { a = a - b; }

}  // namespace momentlp::interior
