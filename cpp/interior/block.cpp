#include "interior/block.hpp"

#include <algorithm>
#include <iterator>

#include "runtime/simd.hpp"

// A direction leads each product t s to an `aim`:  s dt + t ds = aim - t s.  With the matrix G, the
// multipliers p of its rows, and each bound's entry e and gap = e v - rhs - t, that gives
//
//   dv = theta (G' dp + pull)            1 / theta = sum of e e s / t over a variable's bounds
//   G dv + (t / s) dp = rhs - G v + aim / s,           without the terms in s for an equality
//   pull = G' p - costs + sum of e (aim - s gap) / t,  and dt = e dv + gap for a bound.
//
// The predictor has no aim. A corrector has the terms in its aim alone, and is added to it. In each
// pair (a, b), the system gives da and that gives db. Until then db's place holds aim / a. For a
// variable a is t, and for a row it is s.

namespace momentlp::interior {
namespace {

// A fixed x stays in the Newton system, where this theta keeps it still.
constexpr double kStill = 1e-30;
// A corrector makes up for dt ds, but only to this many times t s. A pair that
// asks for more lies far outside the step that will be taken, and would spoil the direction.
constexpr double kMostCorrection = 10;

template <class Numbers>
void add_to(Numbers& sums, const Numbers& terms) {
  for (std::size_t at = 0; at < terms.size(); ++at) sums[at] += terms[at];
}

}  // namespace

void Totals::add(const Totals& other) {
  add_to(schur, other.schur);
  add_to(rhs, other.rhs);
  for (const auto sum :
       {&Totals::cost, &Totals::products, &Totals::change, &Totals::slacks, &Totals::multipliers}) {
    this->*sum += other.*sum;
  }
  for (const auto most : {&Totals::violation, &Totals::primal_rate, &Totals::dual_rate}) {
    this->*most = std::max(this->*most, other.*most);
  }
}

template <class Number>
Block<Number>::Block(const Form& form, const Numbers& z, const Number& weight, double share)
    : form_(&form),
      A_(form.A.values.at(z)),
      D_(form.D.values.at(z)),
      costs_(form.costs.at(z)),
      rhs_(form.rhs.at(z)),
      weight_(weight),
      share_(share),
      primal_(form.unpaired + form.pairs(), 1),
      dual_(form.first_row() + form.rows()),
      dprimal_(primal_.size()),
      ddual_(dual_.size()),
      nodes_(form.rows() + form.n()),
      theta_(form.variables()),
      factors_(form.ldl.size()) {
  std::fill_n(primal_.begin(), form.unpaired, 0);
  std::fill_n(dual_.begin(), form.pairs(), share);
  for (const auto& [variable, value] : form.fixed) primal_[variable] = value;
}

template <class Number>
std::size_t Block<Number>::bytes(const Form& form) {
  std::size_t packs = form.ldl.size() + form.variables() + form.rows() + form.n();
  packs += std::size_t{2} * (form.unpaired + form.pairs() + form.first_row() + form.rows());
  for (const Affine* own : {&form.A.values, &form.D.values, &form.costs, &form.rhs}) {
    packs += own->own_size();
  }
  return sizeof(Block) + sizeof(Number) * packs;
}

// Leaves G' p - costs in `pull`, and each row's rhs - G v in its place in ddual_.
template <class Number>
void Block<Number>::find_residuals(const FirstStage& first_stage, Totals& totals, Numbers& pull) {
  const Form& form = *form_;
  const Number *costs = costs_->data(), *p = dual_.data() + form.first_row();
  Number* residuals = ddual_.data() + form.first_row();
  std::copy_n(rhs_->data() + form.bounds.size(), form.rows(), residuals);
  const auto sweep = [&](const Csc& pattern, const Number* entries, const auto* v,
                         const auto& use) {
    const Index *starts = pattern.starts.data(), *rows = pattern.indices.data();
    for (Index column = 0, columns = pattern.columns(); column < columns; ++column) {
      const Number value = v[column];
      Number sum{};
      for (Index at = starts[column]; at < starts[column + 1]; ++at) {
        residuals[rows[at]] -= entries[at] * value;
        sum += entries[at] * p[rows[at]];
      }
      use(column, sum);
    }
  };
  Number cost{};
  const auto price = [&](Index variable, const Number& sum) {
    pull[variable] = sum - costs[variable];
    cost += costs[variable] * primal_[variable];
  };
  sweep(form.A.pattern, A_->data(), first_stage.primal_.data(), [&](Index x, const Number& sum) {
    if (kIsFirstStage) return price(x, sum);
    nodes_[form.ldl.place(form.rows() + x)] = -sum;
  });
  sweep(form.D.pattern, D_->data(), primal_.data() + form.own_x,
        [&](Index y, const Number& sum) { price(form.own_x + y, sum); });
  totals.cost += sum(weight_ * cost);
}

// Finds theta, and the rows' diagonals and right-hand sides. The direction is left at zero.
template <class Number>
void Block<Number>::weigh_pairs(double regularisation, Totals& totals, Numbers& pull) {
  const Form& form = *form_;
  const Number *v = primal_.data(), *t = v + form.unpaired, *s = dual_.data(), *rhs = rhs_->data();
  Number* theta = theta_.data();
  Number violation{}, products{};
  std::ranges::fill(theta_, regularisation);
  Index at = form.nonnegative;
  for (const auto [variable, entry] : form.bounds) {
    const Number room = entry * v[variable] - *rhs++, ratio = entry * s[at] / t[at];
    theta[variable] += entry * ratio;
    pull[variable] -= ratio * (room - t[at]);
    violation = max(violation, -room);
    ++at;
  }
  for (at = 0; at < form.unpaired; ++at) theta[at] = 1 / theta[at];
  theta += form.unpaired;
  for (at = 0; at < form.nonnegative; ++at) theta[at] = t[at] / (s[at] + theta[at] * t[at]);
  for (const auto& [variable, value] : form.fixed) theta_[variable] = kStill;

  std::ranges::fill(factors_, Number());
  at = form.first_row();
  for (Index row = 0; row < form.rows(); ++row, ++at) {
    const bool has_slack = row < form.inequalities;
    const Number residual = ddual_[at];
    nodes_[form.ldl.place(row)] = residual;
    factors_[form.diagonals[row]] = has_slack ? regularisation + t[at] / s[at] : regularisation;
    violation = max(violation, has_slack ? residual : abs(residual));
  }
  const Index pairs = form.pairs();
  for (at = 0; at < pairs; ++at) products += t[at] * s[at];
  std::ranges::fill(dprimal_, Number());
  std::ranges::fill(ddual_, Number());
  totals.products += sum(weight_ * products);
  totals.violation = std::max(totals.violation, largest(violation));
}

template <class Number>
void Block<Number>::assemble(const Totals& totals) {
  const Form& form = *form_;
  Number* factors = factors_.data();
  const Number* entries = A_->data();
  for (const Index target : form.A.targets) factors[target] = *entries++;
  entries = D_->data();
  const Index *starts = form.D.pattern.starts.data(), *target = form.D.targets.data();
  const Number* theta = theta_.data() + form.own_x;
  for (Index column = 0, columns = form.D.pattern.columns(); column < columns; ++column) {
    for (Index at = starts[column], end = starts[column + 1]; at < end; ++at) {
      const Number scaled = entries[at] * theta[column];
      for (Index other = at; other < end; ++other) factors[*target++] += scaled * entries[other];
    }
  }
  for (Index x = 0; x < form.own_x; ++x) factors[form.diagonals[form.rows() + x]] = -1 / theta_[x];
  for (std::size_t at = 0; at < form.schur_targets.size(); ++at) {
    factors[form.schur_targets[at]] += totals.schur[at];
  }
}

// Adds the pull to the direction and to the right-hand side, and does the first half of the solve.
template <class Number>
void Block<Number>::forward(Totals& totals, const Numbers& pull) {
  const Form& form = *form_;
  const Index *starts = form.D.pattern.starts.data(), *places = form.D.places.data();
  const Number* entries = D_->data();
  Number* nodes = nodes_.data();
  for (Index x = 0; x < form.own_x; ++x) {
    nodes[form.ldl.place(form.rows() + x)] = sum(totals.rhs[x]) - pull[x];
  }
  for (Index at = 0, variable = form.own_x, end = form.variables(); variable < end; ++variable) {
    const Number change = theta_[variable] * pull[variable];
    dprimal_[variable] += change;
    for (++starts; at < *starts; ++at) nodes[places[at]] -= entries[at] * change;
  }
  form.ldl.forward(factors_.data(), nodes);
  for (Index x = form.own_x, n = form.n(); x < n; ++x) {
    totals.rhs[x] += weight_ * nodes[form.ldl.place(form.rows() + x)];
  }
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Block<Number>::predict(const FirstStage& first_stage,
                                                    double regularisation, Totals& totals,
                                                    Numbers& pull) {
  find_residuals(first_stage, totals, pull);
  weigh_pairs(regularisation, totals, pull);
  assemble(totals);
  form_->ldl.factor(factors_);
  forward(totals, pull);
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Block<Number>::correct(Corrector corrector, double mu, Totals& totals,
                                                    Numbers& pull) {
  const Form& form = *form_;
  const Number *t = primal_.data() + form.unpaired, *s = dual_.data();
  Number *dt = dprimal_.data() + form.unpaired, *ds = ddual_.data();
  const Number centre = share_ * mu, least = corrector == Corrector::kGondzio ? 0 : -kInfinity;
  // Adds to a pair's aim what its product would lack of mu after a whole step, and returns that.
  const auto aim = [&](const Number& a, const Number& da, const Number& b, Number& db) {
    const Number inverse = 1 / a, rate = da * inverse;
    Number more = centre * inverse;
    if (corrector != Corrector::kCentring) {
      more = max(more + min((1 + rate) * (b * rate - db), kMostCorrection * b), least);
    }
    db += more;
    return more;
  };
  std::fill_n(pull.data(), form.unpaired, Number());
  std::ranges::fill(nodes_, Number());
  Index at = 0;
  for (; at < form.nonnegative; ++at) pull[form.unpaired + at] = aim(t[at], dt[at], s[at], ds[at]);
  for (const auto [variable, entry] : form.bounds) {
    pull[variable] += entry * aim(t[at], dt[at], s[at], ds[at]);
    ++at;
  }
  for (Index row = 0; row < form.inequalities; ++row, ++at) {
    nodes_[form.ldl.place(row)] = aim(s[at], ds[at], t[at], dt[at]);
  }
  forward(totals, pull);
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Block<Number>::solve(const FirstStage& first_stage) {
  const Form& form = *form_;
  const Index rows = form.rows(), first_x = first_stage.form_->rows();
  Number *nodes = nodes_.data(), *dv = dprimal_.data(), *dp = ddual_.data() + form.first_row();
  for (Index x = form.own_x, n = form.n(); x < n; ++x) {
    nodes[form.ldl.place(rows + x)] = first_stage.nodes_[first_stage.form_->ldl.place(first_x + x)];
  }
  form.ldl.backward(factors_.data(), nodes);
  for (Index x = 0; x < form.own_x; ++x) dv[x] += nodes[form.ldl.place(rows + x)];
  for (Index row = 0; row < rows; ++row) dp[row] += nodes[form.ldl.place(row)];
  const Index *starts = form.D.pattern.starts.data(), *places = form.D.places.data();
  const Number *entries = D_->data(), *theta = theta_.data();
  for (Index at = 0, variable = form.own_x, end = form.variables(); variable < end; ++variable) {
    Number sum{};
    for (++starts; at < *starts; ++at) sum += entries[at] * nodes[places[at]];
    dv[variable] += theta[variable] * sum;
  }
  const Number *v = primal_.data(), *rhs = rhs_->data();
  Index at = form.variables();
  for (const auto [variable, entry] : form.bounds) {
    dv[at] = entry * dv[variable] + (entry * v[variable] - *rhs++ - v[at]);
    ++at;
  }
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Block<Number>::complete(Totals& totals) {
  const Number *t = primal_.data() + form_->unpaired, *s = dual_.data();
  Number *dt = dprimal_.data() + form_->unpaired, *ds = ddual_.data();
  Number primal_rate{}, dual_rate{}, change{};
  const auto find_db = [&](const Number& a, const Number& da, Number& rate_of_a, const Number& b,
                           Number& db, Number& rate_of_b) {
    const Number inverse = -1 / (a * b), rate = da * b * inverse;
    db = db + b * (rate - 1);
    change += da * db;
    rate_of_a = max(rate_of_a, rate);
    rate_of_b = max(rate_of_b, db * a * inverse);
  };
  const Index first_row = form_->first_row(), pairs = form_->pairs();
  Index at = 0;
  for (; at < first_row; ++at) find_db(t[at], dt[at], primal_rate, s[at], ds[at], dual_rate);
  for (; at < pairs; ++at) find_db(s[at], ds[at], dual_rate, t[at], dt[at], primal_rate);
  totals.change += sum(change);
  totals.primal_rate = std::max(totals.primal_rate, largest(primal_rate));
  totals.dual_rate = std::max(totals.dual_rate, largest(dual_rate));
}

template <class Number>
void Block<Number>::measure_whole_step(Totals& totals) const {
  Number slacks{}, multipliers{};
  for (Index pair = 0, at = form_->unpaired; at < std::ssize(primal_); ++pair, ++at) {
    slacks += abs(primal_[at] + dprimal_[at]);
    multipliers += abs(dual_[pair] + ddual_[pair]);
  }
  totals.slacks += sum(weight_ * slacks);
  totals.multipliers += sum(weight_ * multipliers);
}

template <class Number>
MOMENTLP_WIDEST_VECTORS void Block<Number>::step(double primal, double dual, double keep) {
  const Index unpaired = form_->unpaired, pairs = form_->pairs();
  for (Index at = 0; at < unpaired; ++at) primal_[at] += primal * dprimal_[at];
  for (Index at = pairs; at < std::ssize(dual_); ++at) dual_[at] += dual * ddual_[at];
  Number *t = primal_.data() + unpaired, *s = dual_.data();
  const Number *dt = dprimal_.data() + unpaired, *ds = ddual_.data();
  for (Index at = 0; at < pairs; ++at) {
    t[at] = max(t[at] + primal * dt[at], keep * t[at]);
    s[at] = max(s[at] + dual * ds[at], keep * s[at]);
  }
}

template <class Number>
void Block<Number>::restart(double least_slack, double least_multiplier) {
  step(1, 1, -kInfinity);
  for (Index pair = 0, at = form_->unpaired; at < std::ssize(primal_); ++pair, ++at) {
    primal_[at] = max(abs(primal_[at]), least_slack);
    dual_[pair] = max(abs(dual_[pair]), share_ * least_multiplier);
  }
}

template class Block<double>;
template class Block<Pack>;

}  // namespace momentlp::interior
