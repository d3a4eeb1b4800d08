#include "interior/form.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <tuple>
#include <utility>

namespace momentlp::interior {
namespace {

constexpr Index kConstant = -1;
// Each pair of entries of a y is listed, so it costs memory as well as a multiplication.
constexpr double kWorkOfPair = 8;

using Links = std::vector<std::pair<Index, Index>>;

// Calls visit(column, row, j, value) for each term of a matrix that is affine in z.
template <class Visit>
void for_each_term(const Csc& matrix, const Terms& terms, const Visit& visit) {
  for (Index column = 0; column < matrix.columns(); ++column) {
    matrix.for_each(column, [&](Index row, double value) { visit(column, row, kConstant, value); });
  }
  for (Index j = 0; j + 1 < std::ssize(terms.starts); ++j) {
    terms.for_each(j, [&](Index row, Index column, double value) { visit(column, row, j, value); });
  }
}

// Calls visit(node, node) in the order of Columns::targets.
template <class Visit>
void for_each_x_entry(const Form& form, const Visit& visit) {
  for (Index column = 0; column < form.n(); ++column) {
    form.A.pattern.for_each(column, [&](Index row, double) { visit(form.rows() + column, row); });
  }
}
template <class Visit>
void for_each_y_pair(const Form& form, const Visit& visit) {
  const Csc& D = form.D.pattern;
  for (Index column = 0; column < D.columns(); ++column) {
    for (Index at = D.starts[column], end = D.starts[column + 1]; at < end; ++at) {
      for (Index other = at; other < end; ++other) visit(D.indices[at], D.indices[other]);
    }
  }
}

// Lays out the second stage of a problem. With `own_x`, its x is among the variables.
class Builder {
 public:
  Builder(const Problem& problem, bool own_x) : problem_(problem) {
    form_.own_x = own_x ? problem.n() : 0;
    add_variables();
    add_rows();
    form_.A = columns_of(problem.A, problem.A_z, [](Index column) { return column; });
    form_.D = columns_of(problem.D, problem.D_z,
                         [&](Index column) { return form_.primal_of[column] - form_.own_x; });
  }

  // `links` are pairs of x that meet in the Newton matrix.
  std::optional<Form> finish(const Links& links, double most_work) && {
    const Index rows = form_.rows(), pivots = rows + form_.own_x;
    double pairs = 0;
    for (Index column = 0; column < problem_.k(); ++column) {
      pairs += std::pow(form_.D.pattern.count(column), 2) / 2;
    }
    if (kWorkOfPair * pairs > most_work) return std::nullopt;
    std::vector<Indices> neighbours(rows + form_.n());
    const auto link = [&](Index a, Index b) {
      if (a == b) return;
      neighbours[a].push_back(b);
      neighbours[b].push_back(a);
    };
    for_each_x_entry(form_, link);
    for_each_y_pair(form_, link);
    for (const auto& [a, b] : links) link(rows + a, rows + b);
    std::optional<Ldl> found = Ldl::of(std::move(neighbours), pivots, rows, most_work);
    if (!found) return std::nullopt;
    const Ldl& ldl = form_.ldl = std::move(*found);
    for_each_x_entry(form_, [&](Index a, Index b) { form_.A.targets.push_back(ldl.entry(a, b)); });
    for_each_y_pair(form_, [&](Index a, Index b) { form_.D.targets.push_back(ldl.entry(a, b)); });
    for (Columns* columns : {&form_.A, &form_.D}) {
      for (const Index row : columns->pattern.indices) columns->places.push_back(ldl.place(row));
    }
    for (Index node = 0; node < pivots; ++node) form_.diagonals.push_back(ldl.entry(node, node));
    for (const auto& [a, b] : links) form_.schur_targets.push_back(ldl.entry(rows + a, rows + b));
    return std::move(form_);
  }

 private:
  void add_variables() {
    const Problem& p = problem_;
    Vector costs;
    const auto add = [&](double cost, double lower, double upper, bool own_slack) {
      const Index variable = to_index(costs.size());
      costs.push_back(cost);
      ++(own_slack ? form_.nonnegative : form_.unpaired);
      if (lower == upper) form_.fixed.emplace_back(variable, lower);
      if (lower < upper && lower > -kInfinity && !own_slack) add_bound(variable, 1, lower);
      if (lower < upper && upper < kInfinity) add_bound(variable, -1, -upper);
      return variable;
    };
    for (Index at = 0; at < form_.own_x; ++at) add(p.c[at], p.x_lower[at], p.x_upper[at], false);
    form_.primal_of.resize(p.k());
    for (const bool own_slack : {false, true}) {
      for (Index at = 0; at < p.k(); ++at) {
        if (own_slack != (p.y_lower[at] == 0 && p.y_upper[at] > 0)) continue;
        form_.primal_of[at] = add(p.d[at], p.y_lower[at], p.y_upper[at], own_slack);
      }
    }
    std::vector<Affine::Term> terms;
    for_each_term(p.d_z, {}, [&](Index j, Index y, Index, double value) {
      terms.push_back({form_.primal_of[y], j, value});
    });
    form_.costs = Affine(costs, std::move(terms));
  }

  void add_bound(Index variable, double entry, double rhs) {
    form_.bounds.push_back({variable, entry});
    rhs_.push_back(rhs);
  }

  void add_rows() {
    const Problem& p = problem_;
    // An inequality with one term, a constant entry of a y, becomes a bound.
    Indices terms(p.l());
    std::vector<Bound> lone(p.l());
    for_each_term(p.A, p.A_z, [&](Index, Index row, Index, double) { terms[row] += 2; });
    for_each_term(p.D, p.D_z, [&](Index column, Index row, Index j, double value) {
      terms[row] += j == kConstant ? 1 : 2;
      lone[row] = {form_.primal_of[column], value};
    });
    enum Kind : std::int8_t { kBound, kInequality, kEquality };
    form_.dual_of.resize(p.l());
    for (const auto sense : p.sense) form_.row_signs.push_back(sense == kAtMost ? -1 : 1);
    for (const Kind kind : {kBound, kInequality, kEquality}) {
      for (Index row = 0; row < p.l(); ++row) {
        const Kind own = p.sense[row] == kEqual ? kEquality
                         : terms[row] == 1      ? kBound
                                                : kInequality;
        if (own != kind) continue;
        const double sign = form_.row_signs[row];
        form_.dual_of[row] = form_.nonnegative + to_index(rhs_.size());
        rhs_.push_back(sign * p.b[row]);
        if (kind == kBound) form_.bounds.push_back({lone[row].variable, sign * lone[row].entry});
        if (kind == kInequality) ++form_.inequalities;
      }
    }
    std::vector<Affine::Term> slopes;
    for_each_term(p.b_z, {}, [&](Index j, Index row, Index, double value) {
      slopes.push_back({form_.dual_of[row] - form_.nonnegative, j, form_.row_signs[row] * value});
    });
    form_.rhs = Affine(rhs_, std::move(slopes));
  }

  template <class Renumber>
  Columns columns_of(const Csc& matrix, const Terms& slopes, const Renumber& renumber) const {
    std::vector<std::tuple<Index, Index, Index, double>> entries;
    for_each_term(matrix, slopes, [&](Index column, Index row, Index j, double value) {
      const Index own = form_.dual_of[row] - form_.first_row();
      if (own >= 0) entries.emplace_back(renumber(column), own, j, form_.row_signs[row] * value);
    });
    std::ranges::sort(entries);
    Columns columns;
    Csc& pattern = columns.pattern;
    pattern.rows = to_index(rhs_.size() - form_.bounds.size());
    std::vector<Affine::Term> terms;
    for (const auto& [column, row, j, value] : entries) {
      while (pattern.columns() < column) pattern.close_column();
      if (std::ssize(pattern.indices) == pattern.starts.back() || pattern.indices.back() != row) {
        pattern.push(row, j == kConstant ? value : 0);
      }
      if (j != kConstant) terms.push_back({to_index(pattern.values.size() - 1), j, value});
    }
    while (pattern.columns() < matrix.columns()) pattern.close_column();
    columns.values = Affine(pattern.values, std::move(terms));
    return columns;
  }

  const Problem& problem_;
  Form form_;
  Vector rhs_;
};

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

std::shared_ptr<const Vector> Affine::at(const Vector&) const {
  auto values = std::make_shared<Vector>();
  for (const Pack& value : *constant_) values->push_back(value[0]);
  return values;
}

std::optional<Form> Form::second_stage(const Problem& problem, double most_work) {
  return Builder(problem, false).finish({}, most_work);
}

std::optional<Form> Form::first_stage(const Problem& problem, const Form& second,
                                      double most_work) {
  // As the second stage  X x - y = 0,  where y has the bounds of the rows.
  Problem stage;
  stage.c = problem.c;
  stage.x_lower = problem.x_lower;
  stage.x_upper = problem.x_upper;
  stage.A = problem.X;
  stage.D.rows = problem.X.rows;
  for (Index row = 0; row < problem.X.rows; ++row) {
    stage.D.push(row, -1);
    stage.D.close_column();
  }
  stage.b = stage.d = Vector(problem.X.rows);
  stage.sense.assign(problem.X.rows, kEqual);
  stage.y_lower = problem.X_lower;
  stage.y_upper = problem.X_upper;
  Links links = second.ldl.schur_entries();
  for (auto& [a, b] : links) {
    a -= second.rows();
    b -= second.rows();
  }
  return Builder(stage, true).finish(links, most_work);
}

}  // namespace momentlp::interior
