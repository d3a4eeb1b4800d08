#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstring>
#include <vector>

namespace momentlp {

// One number for each of a few blocks that share their sparsity, such as scenarios, so that the
// same vector instructions serve them all.
struct Pack {
#ifdef __GNUC__
  using Part = double __attribute__((vector_size(32), aligned(32)));
#else
  using Part = double;
#endif
  static constexpr std::size_t kSize = 8, kParts = kSize * sizeof(double) / sizeof(Part);

  Pack() = default;  // Like a double, it is zero only if that is asked for.
  Pack(double value) {
    for (Part& part : parts) part = value - Part{};
  }
  explicit Pack(const std::array<double, kSize>& numbers) {
    std::memcpy(parts, numbers.data(), sizeof parts);
  }
  // Not the default, so that a Pack is passed in memory whichever instructions a function may use.
  Pack(const Pack& other) { *this = other; }
  // Nor this: the default stores each part in halves, which stalls the next load of the whole.
  Pack& operator=(const Pack& other) {  // NOLINT(bugprone-unhandled-self-assignment)
    for (std::size_t at = 0; at < kParts; ++at) parts[at] = other.parts[at];
    return *this;
  }

  double operator[](std::size_t at) const {
    double number = 0;
    std::memcpy(&number, reinterpret_cast<const char*>(parts) + at * sizeof number, sizeof number);
    return number;
  }

  alignas(64) Part parts[kParts];
};

using Packs = std::vector<Pack>;

// Consecutive numbers, which need not be aligned.
inline Pack load(const double* from) {
  Pack pack;
  for (Pack::Part& part : pack.parts) {
    std::memcpy(&part, from, sizeof part);
    from += Pack::kSize / Pack::kParts;
  }
  return pack;
}
inline void store(const Pack& pack, double* to) { std::memcpy(to, pack.parts, sizeof pack.parts); }

// apply(out, a, b) must work on numbers, and on the compiler's vectors of them.
template <class Operation>
Pack each(const Pack& a, const Pack& b, Operation apply) {
  Pack out;
  for (std::size_t at = 0; at < Pack::kParts; ++at) apply(out.parts[at], a.parts[at], b.parts[at]);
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

inline double sum(const Pack& a) {
  return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7]));
}
inline double largest(const Pack& a) {
  return std::max({a[0], a[1], a[2], a[3], a[4], a[5], a[6], a[7]});
}

// So that the same code serves a single block of plain numbers.
using std::abs, std::max, std::min;
inline double sum(double a) { return a; }
inline double largest(double a) { return a; }

}  // namespace momentlp
