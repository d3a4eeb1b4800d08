#pragma once

#include <cstdint>

namespace momentlp::batch {

// Mixes integers. A collision may cost time, but never an answer.
template <class... Parts>
std::uint64_t hash_of(Parts... parts) {
  std::uint64_t hash = 1;
  const auto mix = [&](std::uint64_t part) {
    hash = (hash ^ part) * 0x9E3779B97F4A7C15;
    hash = (hash ^ (hash >> 32U)) * 0xD6E8FEB86659FD93;
  };
  (mix(static_cast<std::uint64_t>(parts)), ...);
  return hash ^ (hash >> 32U);
}

}  // namespace momentlp::batch
