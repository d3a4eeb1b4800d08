#include "polytope/newton.hpp"

#include <algorithm>
#include <array>
#include <iterator>
#include <utility>

#include "runtime/simd.hpp"

namespace momentlp::polytope {
namespace {

constexpr double kMostWork = 1e8;
// So many sides are solved for while a block's factors are in the cache.
constexpr std::size_t kSidesPerTask = 4;

template <class Visit>
void for_each_pair(const Csc& matrix, Index column, const Visit& visit) {
  for (Index a = matrix.starts[column]; a < matrix.starts[column + 1]; ++a) {
    for (Index b = matrix.starts[column]; b <= a; ++b) {
      visit(matrix.indices[a], matrix.indices[b], matrix.values[a] * matrix.values[b]);
    }
  }
}

}  // namespace

std::optional<Ldl> Newton::pattern(const Program& program) {
  const Csc& variables = program.variables;
  std::vector<Indices> neighbours(variables.rows);
  double work = 0;
  for (Index v = 0; v < variables.columns(); ++v) {
    work += static_cast<double>(variables.count(v)) * variables.count(v);
    if (work > kMostWork) return std::nullopt;
    for_each_pair(variables, v, [&](Index a, Index b, double) {
      if (a == b) return;
      neighbours[a].push_back(b);
      neighbours[b].push_back(a);
    });
  }
  return Ldl::of(std::move(neighbours), variables.rows, variables.rows, kMostWork);
}

Newton::Newton(const Program& program, Ldl pattern)
    : program_(program),
      ldl_(std::move(pattern)),
      placed_(program.variables),
      linked_(program.first_columns(), -1),
      slots_(program.cuts() + 1),
      head_(program.cuts() * program.sides()) {
  for (Index& row : placed_.indices) row = ldl_.place(row);
  for (Index v = 0; v < placed_.columns(); ++v) {
    for_each_pair(program.variables, v,
                  [&](Index a, Index b, double) { pairs_.push_back(ldl_.entry(a, b)); });
  }
  for (Index j = 0; j < program.problem.m(); ++j) {
    if (j % Pack::kSize == 0) blocks_.push_back({j});
    program.problem.A_z.for_each(j, [&](Index row, Index x, double value) {
      if (linked_[x] < 0) linked_[x] = head_++;
      std::array<double, Pack::kSize> lanes{};
      lanes[j % Pack::kSize] = value;
      blocks_.back().terms.push_back({ldl_.place(row), linked_[x], Pack(lanes)});
    });
  }
  for (Block& block : blocks_) std::ranges::stable_sort(block.terms, {}, &Term::linked);
  dense_ = DenseLdl(head_ + program.first_rows(), head_);
}

double Newton::factor_bytes() const {
  const double schur = head_ + program_.sides(), dense = head_ + program_.first_rows();
  const double blocks = static_cast<double>(ldl_.size()) * program_.blocks;
  return sizeof(double) * (blocks + schur * schur + dense * dense);
}

// Returns the curvature that is left for the slope. Each node's entries are taken less their mean,
// since the nodes' theta differ too widely for a difference of sums.
Pack Newton::eliminate_t(Block& block, Index side, Values theta, double regularisation) {
  const auto entry = [&](Index term, Index node) {
    return load(&program_.node_entries[term][node * program_.blocks + block.j]);
  };
  std::array<Pack, kNodes> weights;
  Pack total{}, curvature{};
  for (Index node = 0; node < kNodes; ++node) {
    const std::size_t at = program_.lp.cost.size() + program_.node_row(side, node) + block.j;
    weights[node] = load(&theta[at]) + regularisation;
    total += weights[node] * entry(0, node);
  }
  Pack* by_slot = &block.t_by_slot[std::size_t(side) * slots_];
  Pack* coupling = &block.coupling[std::size_t(side) * slots_];
  by_slot[0] = 1 / total;
  for (Index term = 1; term <= slots_; ++term) {
    Pack sum{};
    for (Index node = 0; node < kNodes; ++node) {
      sum += weights[node] * entry(0, node) * entry(term, node);
    }
    (term == 1 ? block.t_by_a[side] : by_slot[term - 1]) = sum * by_slot[0];
  }
  for (Index slot = 0; slot < slots_; ++slot) {
    coupling[slot] = slot == 0 ? -block.t_by_a[side] : Pack{};
    schur(border(side, 0), border(side, slot)) -= sum(by_slot[slot]);
  }
  for (Index node = 0; node < kNodes; ++node) {
    const auto of_w = [&](Index slot) {
      return entry(slot + 1, node) - entry(0, node) * by_slot[slot];
    };
    const Pack of_a = entry(1, node) - entry(0, node) * block.t_by_a[side];
    curvature += weights[node] * of_a * of_a;
    for (Index slot = 1; slot < slots_; ++slot) {
      const Pack weighted = weights[node] * of_w(slot);
      coupling[slot] += weighted * of_a;
      for (Index other = 1; other < slots_; ++other) {
        schur(border(side, slot), border(side, other)) += sum(weighted * of_w(other));
      }
    }
  }
  return curvature;
}

MOMENTLP_WIDEST_VECTORS
void Newton::factor_block(Block& block, Values theta, double regularisation) {
  const Index sides = program_.sides();
  std::ranges::fill(block.factors, Pack{});
  for (Index row = 0; row < placed_.rows; ++row) {
    block.factors[ldl_.entry(row, row)] = regularisation;
  }
  const Index* target = pairs_.data();
  for (Index v = 0, side = 0; v < placed_.columns(); ++v) {
    Pack curvature = load(&theta[program_.a(v) + block.j]) + regularisation;
    if (side < sides && program_.bounded[side] == v) {
      curvature += eliminate_t(block, side++, theta, regularisation);
    }
    const Pack weight = block.weights[v] = 1 / curvature;
    for_each_pair(placed_, v, [&](Index, Index, double product) {
      block.factors[*target++] += weight * product;
    });
  }
  ldl_.factor(block.factors);
}

// Adds what a block's slopes take from the Schur complement, for a side and those before it.
MOMENTLP_WIDEST_VECTORS
void Newton::sum_side(const Block& block, Index side, Packs& rows, Pack* sum) const {
  const std::size_t slots = slots_;
  const Index own = program_.bounded[side];
  std::ranges::fill(rows, Pack{});
  placed_.for_each(own, [&](Index row, double at) { rows[row] = at * block.weights[own]; });
  ldl_.forward(block.factors.data(), rows.data());
  ldl_.backward(block.factors.data(), rows.data());
  const Pack *mine = &block.coupling[side * slots], *theirs = block.coupling.data();
  for (Index other = 0; other <= side; ++other) {
    const Index v = program_.bounded[other];
    Pack slope{};
    placed_.for_each(v, [&](Index row, double value) { slope -= value * rows[row]; });
    if (other == side) slope += 1;
    slope = slope * block.weights[v];
    for (std::size_t slot = 0; slot < slots; ++slot) {
      const Pack moved = slope * *theirs++;
      for (std::size_t at = 0; at < slots; ++at) *sum++ += moved * mine[at];
    }
  }
}

void Newton::add_sides(Index first, Index end, const Budget& budget) {
  const std::size_t per_side = std::size_t(end) * slots_ * slots_;
  Packs sums((end - first) * per_side), rows(placed_.rows);
  for (const Block& block : blocks_) {
    if (budget.expired()) return;
    for (Index side = first; side < end; ++side) {
      sum_side(block, side, rows, &sums[(side - first) * per_side]);
    }
  }
  for (Index side = first; side < end; ++side) {
    const Pack* taken = &sums[(side - first) * per_side];
    for (Index other = 0; other <= side; ++other) {
      for (Index pair = 0; pair < slots_ * slots_; ++pair, ++taken) {
        const Index a = border(other, pair / slots_), b = border(side, pair % slots_);
        const double entry = sum(*taken);
        schur(a, b) -= entry;
        if (other != side) schur(b, a) -= entry;
      }
    }
  }
}

void Newton::add_linked(const Block& block) {
  for (auto term = block.terms.begin(); term != block.terms.end();) {
    const Index linked = term->linked;
    Packs a(placed_.columns()), rows(placed_.rows);
    for (; term != block.terms.end() && term->linked == linked; ++term) {
      rows[term->row] += term->value;
    }
    solve_block(block, a, rows);
    subtract_coupled(block, a, rows, &schur(linked, 0));
  }
}

void Newton::factor(Values theta, double regularisation, const Budget& budget) {
  const Index sides = program_.sides(), size = head_ + sides;
  schur_.assign(std::size_t(size) * size, 0);
  for (Block& block : blocks_) {
    if (budget.expired()) return;
    block.weights.resize(placed_.columns());
    block.t_by_a.resize(sides);
    block.t_by_slot.resize(std::size_t(sides) * slots_);
    block.coupling.resize(block.t_by_slot.size());
    block.factors.resize(ldl_.size());
    factor_block(block, theta, regularisation);
  }
  for (Index side = 0; side < sides; ++side) {
    for (Index slot = 1; slot < slots_; ++slot) {
      const Index price = border(side, 0), w = border(side, slot);
      schur(w, price) = schur(price, w) += program_.room[slot - 1];
      schur(w, w) += theta[program_.w(slot - 1, side)] + regularisation;
    }
  }
  parallel_for(sides, kSidesPerTask, budget.threads(), [&](std::size_t at, std::size_t end, int) {
    add_sides(to_index(at), to_index(end), budget);
  });
  for (const Block& block : blocks_) {
    if (budget.expired()) return;
    add_linked(block);
  }
  for (Index linked = program_.cuts() * sides; linked < head_; ++linked) {
    for (Index at = 0; at < size; ++at) schur(at, linked) = schur(linked, at);
  }
  factor_border(theta, regularisation, budget);
}

// A side's price is its column times the duals of the problem's rows, which take its place here.
MOMENTLP_WIDEST_VECTORS
void Newton::copy_to_dense() {
  const Index sides = program_.sides(), main = head_ + program_.problem.X.rows;
  const auto add_in_rows = [&](const double* by_price, double times, double* by_row) {
    for (Index side = 0; side < sides; ++side) {
      const double entry = times * by_price[side];
      program_.variables.for_each(program_.bounded[side],
                                  [&](Index row, double value) { by_row[row] += value * entry; });
    }
  };
  dense_.clear();
  for (Index at = 0; at < head_; ++at) {
    std::copy_n(&schur(at, 0), head_, dense_.row(at));
    add_in_rows(&schur(at, 0) + head_, 1, dense_.row(at) + main);
  }
  for (Index side = 0; side < sides; ++side) {
    program_.variables.for_each(program_.bounded[side], [&](Index row, double value) {
      add_in_rows(&schur(head_ + side, head_), value, dense_.row(main + row) + main);
    });
  }
}

void Newton::factor_border(Values theta, double regularisation, const Budget& budget) {
  copy_to_dense();
  for (Index at = head_; at < head_ + program_.first_rows(); ++at) {
    dense_.row(at)[at] -= regularisation;
  }
  first_weights_.resize(linked_.size());
  for (Index column = 0; column < std::ssize(linked_) && !budget.expired(); ++column) {
    const double weight = first_weights_[column] = 1 / (theta[column] + regularisation);
    if (const Index at = linked_[column]; at >= 0) {
      dense_.row(at)[at] += 1 / weight;
      program_.lp.matrix.for_each(column, [&](Index row, double value) {
        if (row < program_.first_rows()) dense_.row(at)[head_ + row] += value;
      });
    } else {
      for_each_pair(program_.lp.matrix, column, [&](Index a, Index b, double product) {
        dense_.row(head_ + std::min(a, b))[head_ + std::max(a, b)] -= weight * product;
      });
    }
  }
  dense_.factor(budget);
}

// Overwrites the right-hand sides of a block's slopes and rows with their solution.
MOMENTLP_WIDEST_VECTORS
void Newton::solve_block(const Block& block, Packs& a, Packs& rows) const {
  for (Pack& row : rows) row = -row;
  for (Index v = 0; v < placed_.columns(); ++v) {
    const Pack alone = a[v] * block.weights[v];
    placed_.for_each(v, [&](Index row, double value) { rows[row] += value * alone; });
  }
  ldl_.forward(block.factors.data(), rows.data());
  ldl_.backward(block.factors.data(), rows.data());
  for (Index v = 0; v < placed_.columns(); ++v) {
    placed_.for_each(v, [&](Index row, double value) { a[v] -= value * rows[row]; });
    a[v] = a[v] * block.weights[v];
  }
}

void Newton::subtract_coupled(const Block& block, const Packs& a, const Packs& rows,
                              double* out) const {
  const Pack* coupling = block.coupling.data();
  for (Index side = 0; side < program_.sides(); ++side) {
    for (Index slot = 0; slot < slots_; ++slot) {
      out[border(side, slot)] -= sum(*coupling++ * a[program_.bounded[side]]);
    }
  }
  for (const Term& term : block.terms) out[term.linked] -= sum(term.value * rows[term.row]);
}

// The first pass adds to the border's right-hand side. The `last` reads its solution.
MOMENTLP_WIDEST_VECTORS
void Newton::solve_pack(const Block& block, Vector& p, Vector& q, Vector& known, bool last) const {
  const Program& form = program_;
  Packs a(placed_.columns()), rows(placed_.rows), t(form.sides());
  for (Index v = 0; v < placed_.columns(); ++v) a[v] = load(&p[form.a(v) + block.j]);
  for (Index row = 0; row < placed_.rows; ++row) {
    rows[ldl_.place(row)] = load(&q[form.block_row(row) + block.j]);
  }
  for (Index side = 0, at = 0; side < form.sides(); ++side) {
    const Pack of_t = load(&p[form.t(side) + block.j]);
    Pack& of_a = a[form.bounded[side]];
    of_a -= block.t_by_a[side] * of_t;
    t[side] = block.t_by_slot[at] * of_t;
    for (Index slot = 0; slot < slots_; ++slot, ++at) {
      double& value = known[border(side, slot)];
      if (last) {
        of_a -= block.coupling[at] * value;
        t[side] -= block.t_by_slot[at] * value;
      } else {
        value -= sum(block.t_by_slot[at] * of_t);
      }
    }
  }
  for (const Term& term : block.terms) {
    if (last) rows[term.row] -= term.value * known[term.linked];
  }
  solve_block(block, a, rows);
  if (!last) return subtract_coupled(block, a, rows, known.data());
  for (Index v = 0; v < placed_.columns(); ++v) store(a[v], &p[form.a(v) + block.j]);
  for (Index row = 0; row < placed_.rows; ++row) {
    store(rows[ldl_.place(row)], &q[form.block_row(row) + block.j]);
  }
  for (Index side = 0; side < form.sides(); ++side) {
    store(t[side] - block.t_by_a[side] * a[form.bounded[side]], &p[form.t(side) + block.j]);
  }
}

void Newton::solve_border(Vector& p, Vector& q, Vector& known) {
  const Program& form = program_;
  const Index main = head_ + form.problem.X.rows, first_w = form.w(0, 0);
  Vector rhs(known.begin(), known.begin() + head_);
  rhs.insert(rhs.end(), q.begin(), q.begin() + form.first_rows());
  for (Index at = first_w; at < form.a(0); ++at) rhs[at - first_w] += p[at];
  for (Index side = 0; side < form.sides(); ++side) {
    form.variables.for_each(form.bounded[side], [&](Index row, double value) {
      rhs[main + row] += value * known[head_ + side];
    });
  }
  for (Index column = 0; column < first_w; ++column) {
    if (linked_[column] >= 0) {
      rhs[linked_[column]] += p[column];
      continue;
    }
    const double alone = p[column] * first_weights_[column];
    form.lp.matrix.for_each(column, [&](Index row, double at) { rhs[head_ + row] -= at * alone; });
  }
  dense_.solve(rhs);
  std::copy_n(rhs.begin(), head_, known.begin());
  std::copy(rhs.begin() + head_, rhs.end(), q.begin());
  std::copy_n(rhs.begin(), form.a(0) - first_w, p.begin() + first_w);
  for (Index side = 0; side < form.sides(); ++side) {
    known[head_ + side] = form.variables.dot(form.bounded[side], Values(rhs).subspan(main));
  }
  for (Index column = 0; column < first_w; ++column) {
    p[column] = linked_[column] >= 0
                    ? rhs[linked_[column]]
                    : (p[column] - form.lp.matrix.dot(column, q)) * first_weights_[column];
  }
}

void Newton::solve(Vector& p, Vector& q) {
  Vector known(head_ + program_.sides());
  for (const Block& block : blocks_) solve_pack(block, p, q, known, false);
  solve_border(p, q, known);
  for (const Block& block : blocks_) solve_pack(block, p, q, known, true);
}

}  // namespace momentlp::polytope
