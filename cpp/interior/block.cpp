#include "interior/block.hpp"

#include <algorithm>
#include <iterator>

#include "runtime/simd.hpp"

// With the matrix G, each bound's sign e, and H the sum of s / t over a variable's bounds, a
// direction satisfies
//
//   G dv = rhs - G v                    dt = e dv + gap,  where gap = e (v - bound) - t
//   G' dduals - H dv = g                s dt + t ds = change
//
// Here g = costs - G' duals - sum of e (s + (change - s gap) / t), and theta is 1 / H.

namespace momentlp::interior {
namespace {

// A fixed x stays in the Newton system, where this diagonal keeps it still.
constexpr double kStill = 1e-30;

void add_to(Vector& sums, const Vector& terms) {
  for (std::size_t at = 0; at < terms.size(); ++at) sums[at] += terms[at];
}

}  // namespace

void Totals::add(const Totals& other) {
  add_to(schur, other.schur);
  add_to(rhs, other.rhs);
  for (const auto sum : {&Totals::cost, &Totals::products, &Totals::by_primal, &Totals::by_dual,
                         &Totals::by_both, &Totals::slacks, &Totals::multipliers}) {
    this->*sum += other.*sum;
  }
  for (const auto most : {&Totals::violation, &Totals::primal_rate, &Totals::dual_rate}) {
    this->*most = std::max(this->*most, other.*most);
  }
}

Block::Block(const Form& form, const Packs& z, const Pack& weight, double share)
    : form_(&form),
      matrix_(form.matrix.at(z)),
      costs_(form.costs.at(z)),
      rhs_(form.rhs.at(z)),
      weight_(weight),
      share_(share),
      v_(form.lower.size()),
      duals_(form.pattern.rows),
      t_(form.bounds.size(), 1),
      s_(form.bounds.size(), share),
      dv_(v_),
      dt_(t_),
      ds_(t_),
      nodes_(duals_.size() + form.n),
      row_residuals_(duals_),
      cost_residuals_(v_),
      theta_(v_),
      factors_(form.ldl.size()) {
  for (Index variable = 0; variable < std::ssize(v_); ++variable) {
    if (form.is_fixed(variable)) v_[variable] = form.lower[variable];
  }
}

std::size_t Block::bytes(const Form& form) {
  const std::size_t rows = form.pattern.rows;
  return sizeof(Block) +
         sizeof(Pack) * (5 * form.lower.size() + 4 * form.bounds.size() + 4 * rows +
                         form.ldl.size() + form.matrix.own_size() + form.costs.own_size());
}

Pack Block::gap_of(std::size_t bound) const {
  const auto& [variable, sign, value] = form_->bounds[bound];
  return sign * (v_[variable] - value) - t_[bound];
}

void Block::find_residuals(double regularisation, Totals& totals) {
  const Form& form = *form_;
  const Csc& pattern = form.pattern;
  const Packs &matrix = *matrix_, &costs = *costs_;
  row_residuals_ = *rhs_;
  Pack cost, violation, products;
  for (Index column = 0; column < pattern.columns(); ++column) {
    const Pack value = v_[column];
    Pack reduced = costs[column];
    cost += reduced * value;
    for (Index at = pattern.starts[column]; at < pattern.starts[column + 1]; ++at) {
      row_residuals_[pattern.indices[at]] -= matrix[at] * value;
      reduced -= matrix[at] * duals_[pattern.indices[at]];
    }
    cost_residuals_[column] = reduced;
    theta_[column] = regularisation;
  }
  for (std::size_t at = 0; at < t_.size(); ++at) {
    const Bound& bound = form.bounds[at];
    cost_residuals_[bound.variable] -= bound.sign * s_[at];
    theta_[bound.variable] += s_[at] / t_[at];
    products += s_[at] * t_[at];
    violation = max(violation, -gap_of(at) - t_[at]);
  }
  for (Index column = 0; column < pattern.columns(); ++column) {
    theta_[column] = form.is_fixed(column) ? Pack(kStill) : 1 / theta_[column];
  }
  for (const Pack& residual : row_residuals_) violation = max(violation, abs(residual));
  totals.cost += (weight_ * cost).sum();
  totals.products += (weight_ * products).sum();
  totals.violation = std::max(totals.violation, violation.largest());
}

MOMENTLP_WIDEST_VECTORS
void Block::factor(double regularisation, Totals& totals) {
  find_residuals(regularisation, totals);
  const Form& form = *form_;
  const Packs& matrix = *matrix_;
  std::ranges::fill(factors_, Pack());
  for (const Index diagonal : form.row_diagonals) factors_[diagonal] = regularisation;
  const Index* target = form.targets.data();
  for (Index column = 0; column < form.pattern.columns(); ++column) {
    const Index first = form.pattern.starts[column], end = form.pattern.starts[column + 1];
    if (column < form.n) {
      if (is_first_stage()) factors_[*target] = -1 / theta_[column];
      ++target;
      for (Index at = first; at < end; ++at) factors_[*target++] = matrix[at];
      continue;
    }
    for (Index at = first; at < end; ++at) {
      const Pack scaled = matrix[at] * theta_[column];
      for (Index other = at; other < end; ++other) factors_[*target++] += scaled * matrix[other];
    }
  }
  for (std::size_t at = 0; at < form.schur_targets.size(); ++at) {
    factors_[form.schur_targets[at]] += totals.schur[at];
  }
  form.ldl.factor(factors_, nodes_);
}

// Leaves g in dv_, and the change of each t s in ds_.
MOMENTLP_WIDEST_VECTORS
void Block::forward(std::optional<double> mu, Totals& totals) {
  const Form& form = *form_;
  const Csc& pattern = form.pattern;
  const Packs& matrix = *matrix_;
  dv_ = cost_residuals_;
  for (std::size_t at = 0; at < t_.size(); ++at) {
    const Bound& bound = form.bounds[at];
    ds_[at] = (mu ? share_ * *mu - dt_[at] * ds_[at] : Pack()) - t_[at] * s_[at];
    dv_[bound.variable] -= bound.sign * (ds_[at] - s_[at] * gap_of(at)) / t_[at];
  }
  for (Index row = 0; row < pattern.rows; ++row) nodes_[form.ldl.place(row)] = row_residuals_[row];
  for (Index column = 0; column < form.n; ++column) {
    nodes_[form.place_of_x(column)] = dv_[column] + (is_first_stage() ? totals.rhs[column] : 0);
  }
  for (Index column = form.n; column < pattern.columns(); ++column) {
    const Pack scaled = theta_[column] * dv_[column];
    for (Index at = pattern.starts[column]; at < pattern.starts[column + 1]; ++at) {
      nodes_[form.ldl.place(pattern.indices[at])] += matrix[at] * scaled;
    }
  }
  form.ldl.forward(factors_, nodes_);
  for (Index column = 0; column < form.n && !is_first_stage(); ++column) {
    totals.rhs[column] += (weight_ * nodes_[form.place_of_x(column)]).sum();
  }
}

MOMENTLP_WIDEST_VECTORS
void Block::backward(const Block& first_stage, Totals& totals) {
  const Form& form = *form_;
  const Csc& pattern = form.pattern;
  const Packs& matrix = *matrix_;
  for (Index column = 0; column < form.n && !is_first_stage(); ++column) {
    nodes_[form.place_of_x(column)] = first_stage.dv_[column];
  }
  form.ldl.backward(factors_, nodes_);
  for (Index column = 0; column < form.n; ++column) dv_[column] = nodes_[form.place_of_x(column)];
  for (Index column = form.n; column < pattern.columns(); ++column) {
    Pack sum = -dv_[column];
    for (Index at = pattern.starts[column]; at < pattern.starts[column + 1]; ++at) {
      sum += matrix[at] * nodes_[form.ldl.place(pattern.indices[at])];
    }
    dv_[column] = theta_[column] * sum;
  }
  Pack primal_rate, dual_rate, products, by_primal, by_dual, by_both, slacks, multipliers;
  for (std::size_t at = 0; at < t_.size(); ++at) {
    const Bound& bound = form.bounds[at];
    const Pack t = t_[at], s = s_[at], inverse = 1 / (t * s);
    const Pack dt = dt_[at] = bound.sign * dv_[bound.variable] + gap_of(at);
    const Pack ds = ds_[at] = (ds_[at] - s * dt) * s * inverse;
    primal_rate = max(primal_rate, -(dt * s * inverse));
    dual_rate = max(dual_rate, -(ds * t * inverse));
    products += t * s;
    by_primal += dt * s;
    by_dual += t * ds;
    by_both += dt * ds;
    slacks += abs(t + dt);
    multipliers += abs(s + ds);
  }
  const auto sum = [&](const Pack& terms) { return (weight_ * terms).sum(); };
  totals.add({{},
              {},
              0,
              0,
              sum(products),
              sum(by_primal),
              sum(by_dual),
              sum(by_both),
              primal_rate.largest(),
              dual_rate.largest(),
              sum(slacks),
              sum(multipliers)});
}

MOMENTLP_WIDEST_VECTORS
void Block::step(double primal, double dual, double keep) {
  for (std::size_t at = 0; at < v_.size(); ++at) v_[at] += primal * dv_[at];
  for (Index row = 0; row < std::ssize(duals_); ++row) {
    duals_[row] += dual * nodes_[form_->ldl.place(row)];
  }
  for (std::size_t at = 0; at < t_.size(); ++at) {
    t_[at] = max(t_[at] + primal * dt_[at], keep * t_[at]);
    s_[at] = max(s_[at] + dual * ds_[at], keep * s_[at]);
  }
}

void Block::restart(double least_slack, double least_multiplier) {
  step(1, 1, -kInfinity);
  for (Pack& t : t_) t = max(abs(t), least_slack);
  for (Pack& s : s_) s = max(abs(s), share_ * least_multiplier);
}

}  // namespace momentlp::interior
