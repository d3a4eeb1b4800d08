#include "interior/form.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <tuple>
#include <utility>

namespace momentlp::interior {
namespace {

constexpr Index kConstant = -1;

// Collects a stage's variables and entries.
class Builder {
 public:
  Builder(Index rows, Index n) {
    form.pattern.rows = rows;
    form.n = n;
  }

  void add_variables(const Csc& matrix, const Terms& terms, Values costs, Values lower,
                     Values upper) {
    const Index first = to_index(costs_.size());
    for (Index column = 0; column < matrix.columns(); ++column) {
      add_variable(costs[column], lower[column], upper[column]);
      matrix.for_each(column, [&](Index row, double value) {
        entries_.emplace_back(first + column, row, kConstant, value);
      });
    }
    for (Index j = 0; j + 1 < std::ssize(terms.starts); ++j) {
      terms.for_each(j, [&](Index row, Index column, double value) {
        entries_.emplace_back(first + column, row, j, value);
      });
    }
  }

  void add_slack(Index row, double entry, double lower, double upper) {
    entries_.emplace_back(to_index(costs_.size()), row, kConstant, entry);
    add_variable(0, lower, upper);
  }

  // `links` are pairs of x that meet in the Newton matrix.
  bool finish(std::vector<Affine::Term> cost_terms, Index pivots,
              const std::vector<std::pair<Index, Index>>& links, double most_work) {
    form.costs = Affine(costs_, std::move(cost_terms));
    compress();
    const Index rows = form.pattern.rows;
    double pairs = 0;
    for (Index column = form.n; column < form.pattern.columns(); ++column) {
      pairs += std::pow(form.pattern.count(column), 2) / 2;
    }
    if (pairs > most_work) return false;
    std::vector<Indices> neighbours(rows + form.n);
    const auto link = [&](Index a, Index b) {
      if (a == b) return;
      neighbours[a].push_back(b);
      neighbours[b].push_back(a);
    };
    for_each_term(link);
    for (const auto& [a, b] : links) link(rows + a, rows + b);
    std::optional<Ldl> ldl = Ldl::of(std::move(neighbours), pivots, rows, most_work);
    if (!ldl) return false;
    form.ldl = std::move(*ldl);
    for_each_term([&](Index a, Index b) { form.targets.push_back(form.ldl.entry(a, b)); });
    for (Index row = 0; row < rows; ++row) form.row_diagonals.push_back(form.ldl.entry(row, row));
    for (const auto& [a, b] : links) {
      form.schur_targets.push_back(form.ldl.entry(rows + a, rows + b));
    }
    return true;
  }

  Form form;

 private:
  void add_variable(double cost, double lower, double upper) {
    const Index variable = to_index(costs_.size());
    costs_.push_back(cost);
    form.lower.push_back(lower);
    form.upper.push_back(upper);
    if (lower == upper) return;
    if (lower > -kInfinity) form.bounds.push_back({variable, 1, lower});
    if (upper < kInfinity) form.bounds.push_back({variable, -1, upper});
  }

  void compress() {
    std::ranges::sort(entries_);
    Csc& pattern = form.pattern;
    std::vector<Affine::Term> terms;
    for (const auto& [column, row, j, value] : entries_) {
      while (pattern.columns() < column) pattern.close_column();
      if (std::ssize(pattern.indices) == pattern.starts.back() || pattern.indices.back() != row) {
        pattern.push(row, j == kConstant ? value : 0);
      }
      if (j != kConstant) terms.push_back({to_index(pattern.values.size() - 1), j, value});
    }
    while (pattern.columns() < std::ssize(costs_)) pattern.close_column();
    form.matrix = Affine(pattern.values, std::move(terms));
  }

  // Calls visit(node, node) in the order of Form::targets.
  template <class Visit>
  void for_each_term(const Visit& visit) const {
    const Csc& pattern = form.pattern;
    for (Index column = 0; column < pattern.columns(); ++column) {
      const Index node = pattern.rows + column, end = pattern.starts[column + 1];
      if (column < form.n) visit(node, node);
      for (Index at = pattern.starts[column]; at < end; ++at) {
        if (column < form.n) visit(node, pattern.indices[at]);
        for (Index other = at; column >= form.n && other < end; ++other) {
          visit(pattern.indices[at], pattern.indices[other]);
        }
      }
    }
  }

  Vector costs_;
  std::vector<std::tuple<Index, Index, Index, double>> entries_;  // Column, row, j and value.
};

std::vector<Affine::Term> terms_of(const Csc& slopes, Index first) {
  std::vector<Affine::Term> terms;
  for (Index j = 0; j < slopes.columns(); ++j) {
    slopes.for_each(j, [&](Index at, double value) { terms.push_back({first + at, j, value}); });
  }
  return terms;
}

}  // namespace

Affine::Affine(const Vector& constant, std::vector<Term> terms)
    : constant_(std::make_shared<Packs>(constant.begin(), constant.end())),
      terms_(std::move(terms)) {}

std::shared_ptr<const Packs> Affine::at(const Packs& z) const {
  if (terms_.empty()) return constant_;
  auto values = std::make_shared<Packs>(*constant_);
  for (const Term& term : terms_) (*values)[term.at] += term.value * z[term.j];
  return values;
}

std::optional<Form> Form::second_stage(const Problem& problem, double most_work) {
  const Index n = problem.n();
  Builder builder(problem.l(), n);
  builder.add_variables(problem.A, problem.A_z, Vector(n), Vector(n, -kInfinity),
                        Vector(n, kInfinity));
  builder.add_variables(problem.D, problem.D_z, problem.d, problem.y_lower, problem.y_upper);
  for (Index row = 0; row < problem.l(); ++row) {
    if (problem.sense[row] != kEqual) builder.add_slack(row, problem.sense[row], 0, kInfinity);
  }
  builder.form.rhs = Affine(problem.b, terms_of(problem.b_z, 0));
  if (!builder.finish(terms_of(problem.d_z, n), problem.l(), {}, most_work)) return std::nullopt;
  return std::move(builder.form);
}

std::optional<Form> Form::first_stage(const Problem& problem, const Form& second,
                                      double most_work) {
  const Index rows = problem.X.rows;
  Builder builder(rows, problem.n());
  builder.add_variables(problem.X, {}, problem.c, problem.x_lower, problem.x_upper);
  for (Index row = 0; row < rows; ++row) {
    builder.add_slack(row, -1, problem.X_lower[row], problem.X_upper[row]);
  }
  builder.form.rhs = Affine(Vector(rows), {});
  std::vector<std::pair<Index, Index>> links = second.ldl.schur_entries();
  for (auto& [a, b] : links) {
    a -= problem.l();
    b -= problem.l();
  }
  if (!builder.finish({}, rows + problem.n(), links, most_work)) return std::nullopt;
  return std::move(builder.form);
}

}  // namespace momentlp::interior
