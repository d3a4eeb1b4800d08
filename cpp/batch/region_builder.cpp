// Turns what a solver found for one item into a region.
#include <algorithm>
#include <iterator>
#include <utility>

#include "batch/forms.hpp"
#include "batch/region.hpp"
#include "model/tolerances.hpp"

namespace momentlp::batch {
namespace {

class Writer {
 public:
  explicit Writer(const SharedLp& lp) : sum(lp.rhs.rows), lp_(lp) {}

  // Stores factor times `sum`, and starts it afresh.
  Region::Form close(double factor = 1) {
    sum.close(latest_, factor);
    const auto begin = to_index(region.terms.size());
    latest_.for_each(latest_.columns() - 1, [&](Index feature, double value) {
      region.terms.push_back({value, lp_.features[feature].first, lp_.features[feature].second});
    });
    return {begin, to_index(region.terms.size())};
  }

  // Requires that factor times `sum` is nonnegative.
  void close_condition(double factor) {
    const Region::Form form = close(factor);
    const auto is_constant = [](const Region::Term& term) { return term.first == Frame::kOne; };
    if (std::all_of(region.terms.begin() + form.begin, region.terms.end(), is_constant)) {
      region.terms.resize(form.begin);
    } else {
      region.conditions.push_back(form);
    }
  }

  // Keeps the duals of the rows of X, of the main rows, and of the cells of the z in `priced`.
  void write_duals(const Csc& duals, const std::vector<bool>& priced) {
    std::vector<bool> binding;
    for (Index row = 0; row < lp_.rows(); ++row) {
      const Constraint& constraint = lp_.constraints[row];
      bool wanted = duals.count(row) > 0 && constraint.kind != Constraint::Kind::kWidth;
      if (constraint.kind == Constraint::Kind::kMain) {
        binding.resize(std::max<std::size_t>(binding.size(), constraint.row + 1));
        binding[constraint.row] = wanted;
      } else if (constraint.kind == Constraint::Kind::kCell) {
        wanted = (wanted || binding[constraint.row]) && (priced.empty() || priced[constraint.j]);
      }
      if (!wanted) continue;
      sum.add(duals, row, 1);
      region.dual.emplace_back(constraint, close());
    }
  }

  Region region;
  FormSum sum;

 private:
  const SharedLp& lp_;
  Csc latest_;
};

// The value of each variable, were it not basic.
Vector resting_values(const SharedLp& lp, Values values) {
  Vector rest(lp.matrix.columns());
  std::ranges::copy(values, rest.begin());
  // A slack with two bounds belongs to a row whose right-hand side is zero.
  for (Index column = 0; column < std::ssize(values); ++column) {
    lp.matrix.for_each(column, [&](Index row, double entry) {
      rest[lp.solver_columns() + row] -= entry * values[column];
    });
  }
  for (std::size_t at = 0; at < rest.size(); ++at) {
    const double bound =
        rest[at] - lp.lower[at] <= lp.upper[at] - rest[at] ? lp.lower[at] : lp.upper[at];
    rest[at] = std::isinf(bound) ? 0 : bound;
  }
  return rest;
}

// The z that appear in a row with a nonzero dual. The cells of any other z can take the dual 0,
// whatever its mean. The basis may give them other duals, which would only narrow the region.
std::vector<bool> priced_blocks(const SharedLp& lp, const Problem& problem, const Csc& duals) {
  std::vector<bool> binding(problem.l()), priced(problem.m());
  for (Index row = 0; row < lp.rows(); ++row) {
    const auto [kind, own, j] = lp.constraints[row];
    if (kind == Constraint::Kind::kMain) binding[own] = duals.count(row) > 0;
    if (kind == Constraint::Kind::kCell && (binding[own] || duals.count(row) > 0)) {
      priced[j] = priced[j] || lp.rhs.count(row) > 0 || moves_matrix(problem, j);
    }
  }
  return priced;
}

class Basis {
 public:
  Basis(const SharedLp& lp, std::span<const Index> basic, Values values)
      : lp_(lp), rest_(resting_values(lp, values)), place_(lp.matrix.columns(), -1), writer_(lp) {
    matrix_.rows = lp.rows();
    costs_.rows = lp.cost.rows;
    for (const Index given : basic) {
      require(given >= -lp.rows() && given < lp.solver_columns(), "the basis does not fit the LP");
      const Index column = given >= 0 ? given : lp.solver_columns() - 1 - given;
      place_[column] = matrix_.columns();
      lp.matrix.for_each(column, [&](Index row, double value) { matrix_.push(row, value); });
      matrix_.close_column();
      writer_.sum.add(lp.cost, column, 1);
      writer_.sum.close(costs_);
    }
  }

  std::optional<Region> region(const Problem& problem) {
    const Csc transposed = matrix_.transposed();
    const auto primal = solve_forms(matrix_, transposed, basic_rhs());
    const auto duals = solve_forms(transposed, matrix_, costs_);
    if (!primal || !duals) return std::nullopt;
    const std::vector<bool> priced = priced_blocks(lp_, problem, *duals);
    for (Index column = 0; column < lp_.matrix.columns(); ++column) {
      const Index j = lp_.variables[column].j;
      if (place_[column] >= 0) {
        require_within_bounds(column, *primal);
      } else if (j < 0 || priced[j]) {
        require_no_gain(column, *duals);
      }
    }
    write_primal(*primal);
    writer_.write_duals(*duals, priced);
    return std::move(writer_.region);
  }

 private:
  Csc basic_rhs() {
    Vector held(lp_.rows());
    for (Index column = 0; column < lp_.matrix.columns(); ++column) {
      if (place_[column] >= 0 || rest_[column] == 0) continue;
      lp_.matrix.for_each(column,
                          [&](Index row, double value) { held[row] += value * rest_[column]; });
    }
    Csc rhs;
    rhs.rows = lp_.rhs.rows;
    for (Index row = 0; row < lp_.rows(); ++row) {
      writer_.sum.add(lp_.rhs, row, 1);
      writer_.sum.add(0, -held[row]);
      writer_.sum.close(rhs);
    }
    return rhs;
  }

  void require_within_bounds(Index column, const Csc& primal) {
    // Where the level is off its bound, a slope may change sign at no cost, while there is room.
    if (const Index level = lp_.level_of[column]; level >= 0 && place_[level] >= 0) return;
    for (const int sign : {1, -1}) {
      const double bound = sign > 0 ? lp_.lower[column] : lp_.upper[column];
      if (std::isinf(bound)) continue;
      writer_.sum.add(primal, place_[column], 1);
      writer_.sum.add(0, -bound);
      writer_.close_condition(sign);
    }
  }

  void require_no_gain(Index column, const Csc& duals) {
    for (const int sign : {1, -1}) {
      if (rest_[column] == (sign > 0 ? lp_.upper[column] : lp_.lower[column])) continue;
      writer_.sum.add(lp_.cost, column, 1);
      lp_.matrix.for_each(column,
                          [&](Index row, double value) { writer_.sum.add(duals, row, -value); });
      writer_.close_condition(sign);
    }
  }

  void write_primal(const Csc& primal) {
    for (Index column = 0; column < lp_.solver_columns(); ++column) {
      if (lp_.variables[column].kind == Variable::Kind::kSlack) continue;
      if (place_[column] >= 0) {
        writer_.sum.add(primal, place_[column], 1);
      } else {
        writer_.sum.add(0, rest_[column]);
      }
      const Region::Form form = writer_.close();
      if (form.begin < form.end) writer_.region.primal.emplace_back(lp_.variables[column], form);
    }
  }

  const SharedLp& lp_;
  Vector rest_;
  Indices place_;  // Of each column in the basis, or -1.
  Csc matrix_, costs_;
  Writer writer_;
};

}  // namespace

std::optional<Region> region_of_basis(const SharedLp& lp, const Problem& problem,
                                      std::span<const Index> basic, Values values) {
  require(std::ssize(basic) == lp.rows() && std::ssize(values) <= lp.solver_columns(),
          "the basis does not fit the LP");
  return Basis(lp, basic, values).region(problem);
}

Region region_of_ray(const SharedLp& lp, Values ray) {
  require(std::ssize(ray) == lp.rows(), "the ray does not fit the LP");
  double largest = 0;
  for (const double value : ray) largest = std::max(largest, std::abs(value));
  Writer writer(lp);
  Vector clean(ray.size());
  Csc duals;
  for (Index row = 0; row < lp.rows(); ++row) {
    if (std::abs(ray[row]) > kBasisRounding * largest)
      duals.push(0, clean[row] = ray[row] / largest);
    duals.close_column();
    writer.sum.add(lp.rhs, row, clean[row]);
  }
  for (Index column = 0; column < lp.matrix.columns(); ++column) {
    const double pull = lp.matrix.dot(column, clean);
    const double bound = pull > 0 ? lp.upper[column] : lp.lower[column];
    if (std::isfinite(bound)) writer.sum.add(0, -pull * bound);
  }
  writer.close_condition(1);
  writer.write_duals(duals, {});
  writer.region.infeasible = true;
  return std::move(writer.region);
}

}  // namespace momentlp::batch
