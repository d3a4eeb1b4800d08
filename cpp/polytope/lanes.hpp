#pragma once

#include <cstring>

#include "interior/pack.hpp"

namespace momentlp::polytope {

using interior::Pack, interior::Packs;

// A Pack of consecutive numbers, which need not be aligned.
inline Pack load(const double* from) {
  Pack pack;
  for (Pack::Part& part : pack.parts) {
    std::memcpy(&part, from, sizeof part);
    from += Pack::kSize / Pack::kParts;
  }
  return pack;
}

inline void store(const Pack& pack, double* to) { std::memcpy(to, pack.parts, sizeof pack.parts); }

}  // namespace momentlp::polytope
