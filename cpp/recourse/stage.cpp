#include "recourse/stage.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <utility>

namespace momentlp::recourse {

Stage::Stage(Problem data, Vector z_low, Vector z_high)
    : SlackForm{data.D, {}, data.d, data.y_lower, data.y_upper, data.b},
      problem(std::move(data)),
      low(std::move(z_low)),
      high(std::move(z_high)),
      x(problem.n()),
      slopes(problem.b_z) {
  require(std::ssize(low) == problem.m(), "the scenarios need one entry for each z");
  // Each variable needs an index, and so does each end of each z.
  to_index(std::max(cost.size() + rhs.size() + 1, 2 * low.size()));
  add_slacks(problem);
  for (const double value : cost) cost_size.push_back(std::abs(value));
  for (Index j = 0; j < problem.m(); ++j) {
    const double reach = std::max(-low[j], high[j]);
    problem.d_z.for_each(j,
                         [&](Index q, double value) { cost_size[q] += reach * std::abs(value); });
  }
}

void Stage::move_to(Values new_x) {
  require(std::ssize(new_x) == problem.n(), "x needs one entry for each column of A");
  x.assign(new_x.begin(), new_x.end());
  rhs = problem.b;
  problem.A.multiply_add(x, -1, rhs);
  if (!random_matrix()) return;
  slopes = Csc();
  slopes.rows = problem.l();
  Accumulator sums(problem.l());
  for (Index j = 0; j < problem.m(); ++j) {
    problem.b_z.for_each(j, [&](Index row, double value) { sums.add(row, value); });
    problem.A_z.for_each(
        j, [&](Index row, Index column, double value) { sums.add(row, -value * x[column]); });
    sums.drain([&](Index row, double sum) { slopes.push(row, sum); });
    slopes.close_column();
  }
}

void Stage::rhs_at(Values z, std::span<double> out) const {
  std::ranges::copy(rhs, out.begin());
  slopes.multiply_add(z, 1, out);
}

void Stage::costs_at(Values z, std::span<double> out) const {
  std::ranges::copy(cost, out.begin());
  problem.d_z.multiply_add(z, 1, out);
}

void Stage::subtract_terms(Values duals, Values z, double weight, std::span<double> out) const {
  for (Index j = 0; j < problem.m(); ++j) {
    problem.A_z.for_each(j, [&](Index row, Index column, double value) {
      out[column] -= weight * z[j] * value * duals[row];
    });
  }
}

}  // namespace momentlp::recourse
