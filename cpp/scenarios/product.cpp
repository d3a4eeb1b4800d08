#include "scenarios/product.hpp"

#include <algorithm>
#include <utility>

namespace momentlp::scenarios {
namespace {

// Rows are copied and then corrected in tiles of this size, which fit in the first-level cache.
constexpr std::size_t kTileBytes = 8192;
constexpr std::size_t kMostMerged = 256;

// Adds one to a digit, and returns the first digit that changed.
std::size_t advance(std::span<const Factor> factors, Digits& digits, std::size_t at) {
  while (++digits[at] == factors[at].outcomes.count) {
    digits[at] = 0;
    if (at == 0) break;
    --at;
  }
  return at;
}

// Fills the tables mostly by copying. When one factor moves to its next outcome, the rows that
// follow equal earlier ones, except in the entries that depend on that factor.
class Filler {
 public:
  Filler(std::span<const Factor> factors, double* z, std::span<const Output> outputs)
      : factors_(factors), z_(z), outputs_(outputs), touched_(factors.size() * outputs.size()) {
    for (const Factor& factor : factors) {
      offsets_.push_back(to_index(m_));
      m_ += factor.outcomes.width;
    }
    offsets_.push_back(to_index(m_));
    std::size_t widest = std::max<std::size_t>(m_, 1);
    for (const Output& output : outputs) widest = std::max(widest, output.map->size());
    tile_ = std::max<std::size_t>(kTileBytes / sizeof(double) / widest, 1);
  }

  void compute(std::size_t row, const Digits& digits) const {
    for (std::size_t at = 0; at < factors_.size(); ++at) {
      std::ranges::copy(factors_[at].outcomes[digits[at]], z_ + row * m_ + offsets_[at]);
    }
    for (const auto& [map, rows] : outputs_) map->evaluate(point(row), rows + row * map->size());
  }

  // Copies rows [begin, end) from `back` rows earlier, and sets `factor` to `outcome` in them.
  void repeat(std::size_t begin, std::size_t end, std::size_t back, std::size_t factor,
              std::size_t outcome) {
    const Values values = factors_[factor].outcomes[outcome];
    for (std::size_t from = begin; from < end; from += tile_) {
      const std::size_t to = std::min(from + tile_, end);
      std::copy(z_ + (from - back) * m_, z_ + (to - back) * m_, z_ + from * m_);
      for (std::size_t j = 0; j < values.size(); ++j) {
        set_column(z_ + offsets_[factor] + j, m_, from, to, values[j]);
      }
      for (std::size_t output = 0; output < outputs_.size(); ++output) {
        const auto& [map, rows] = outputs_[output];
        const std::size_t size = map->size();
        std::copy(rows + (from - back) * size, rows + (to - back) * size, rows + from * size);
        for (const Index at : touched(factor, output)) {
          if (map->depends_only_on(at, offsets_[factor], offsets_[factor + 1])) {
            set_column(rows + at, size, from, to, map->entry(at, point(from)));
          } else {
            for (std::size_t s = from; s < to; ++s) rows[s * size + at] = map->entry(at, point(s));
          }
        }
      }
    }
  }

 private:
  struct Touched {
    bool listed = false;
    Indices entries;
  };

  static void set_column(double* column, std::size_t step, std::size_t from, std::size_t to,
                         double value) {
    for (std::size_t row = from; row < to; ++row) column[row * step] = value;
  }

  Values point(std::size_t row) const { return {z_ + row * m_, m_}; }

  const Indices& touched(std::size_t factor, std::size_t output) {
    auto& [listed, entries] = touched_[factor * outputs_.size() + output];
    if (!listed) {
      const Csc& slopes = outputs_[output].map->slopes();
      entries.assign(slopes.indices.begin() + slopes.starts[offsets_[factor]],
                     slopes.indices.begin() + slopes.starts[offsets_[factor + 1]]);
      std::sort(entries.begin(), entries.end());
      entries.erase(std::unique(entries.begin(), entries.end()), entries.end());
      listed = true;
    }
    return entries;
  }

  std::span<const Factor> factors_;
  double* z_;
  std::span<const Output> outputs_;
  std::vector<Touched> touched_;
  Indices offsets_;
  std::size_t m_ = 0;
  std::size_t tile_ = 1;
};

}  // namespace

void fill_product(std::span<const Factor> factors, Digits digits, std::size_t count, double* z,
                  std::span<const Output> outputs) {
  Filler filler(factors, z, outputs);
  for (std::size_t done = 0; done < count;) {
    // Finds the last digit that is not zero, and how many consecutive scenarios share it.
    std::size_t at = factors.size() - 1;
    std::size_t span = 1;
    while (at > 0 && digits[at] == 0 && span <= done) span *= factors[at--].outcomes.count;
    if (digits[at] > 0 && span <= done) {
      filler.repeat(done, std::min(done + span, count), span, at, digits[at]);
      advance(factors, digits, at);
      done += span;
    } else {
      filler.compute(done++, digits);
      advance(factors, digits, factors.size() - 1);
    }
  }
}

void fill_probabilities(std::span<const Factor> factors, Digits digits, std::span<double> out) {
  // The last few factors are merged into one, so that the inner loop is long.
  std::size_t last = factors.size() - 1;
  Values fastest = factors[last].probabilities;
  std::size_t position = digits[last];
  Vector merged;
  while (last > 0 && fastest.size() * factors[last - 1].outcomes.count <= kMostMerged) {
    position += digits[--last] * fastest.size();
    Vector wider;
    wider.reserve(kMostMerged);
    for (const double slow : factors[last].probabilities) {
      for (const double fast : fastest) wider.push_back(slow * fast);
    }
    merged = std::move(wider);
    fastest = merged;
  }
  Vector products(last + 1, 1);  // Entry i is the probability of the outcomes of factors [0, i).
  std::size_t changed = 0;
  for (std::size_t done = 0; done < out.size(); position = 0) {
    for (std::size_t at = changed; at < last; ++at) {
      products[at + 1] = products[at] * factors[at].probabilities[digits[at]];
    }
    const double before = products[last];
    const std::size_t count = std::min(fastest.size() - position, out.size() - done);
    for (std::size_t at = 0; at < count; ++at) out[done + at] = before * fastest[position + at];
    done += count;
    if (last > 0) changed = advance(factors, digits, last - 1);
  }
}

}  // namespace momentlp::scenarios
