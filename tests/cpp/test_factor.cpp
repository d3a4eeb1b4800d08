#include <algorithm>

#include "recourse/factor.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

using recourse::Factor;

std::optional<Factor> factor_of(const Dense& matrix, const Indices& basis) {
  return Factor::of(to_sparse(matrix), to_sparse(transposed(matrix)), basis);
}

void check_solves(const Dense& matrix, const Indices& basis, const Factor& factor, Random& random) {
  REQUIRE(std::ranges::is_permutation(factor.columns(), basis));
  const Dense B = columns_of(matrix, factor.columns());
  // Zeros on the right take the solves' short cuts.
  for (const double density : {1.0, 0.3}) {
    const Vector rhs = random.matrix(1, std::ssize(basis), -1, 1, density)[0];
    Vector scratch = rhs, result(rhs.size(), 99);
    factor.solve(to_sparse(matrix), scratch, result);
    check_near(result, solve(B, rhs).value());
    scratch = rhs;
    factor.solve_transposed(to_sparse(matrix), scratch, result);
    check_near(result, solve(transposed(B), rhs).value());
  }
}

TEST_CASE("every basis of a small matrix is factored exactly if it is regular") {
  int regular = 0, singular = 0;
  for (unsigned seed = 0; seed < 12; ++seed) {
    CAPTURE(seed);
    // Small whole numbers cancel, which makes bases singular whose pattern is not.
    Random random(seed);
    Dense matrix = random.matrix(5, 9, -2.9, 2.9, 0.45 + 0.05 * seed);
    for (Vector& row : matrix) {
      for (double& value : row) value = static_cast<int>(value);
    }
    for_each_subset(9, 5, [&](const Indices& basis) {
      const std::optional<Factor> factor = factor_of(matrix, basis);
      REQUIRE(factor.has_value() == solve(columns_of(matrix, basis), Vector(5)).has_value());
      ++(factor ? regular : singular);
      if (factor) check_solves(matrix, basis, *factor, random);
    });
  }
  CHECK(std::min(regular, singular) > 200);
}

TEST_CASE("larger bases, from triangular to dense, solve like Gauss-Jordan elimination") {
  for (unsigned seed = 0; seed < 24; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Indices basis;
    for (Index at = 0; at < 30; ++at) basis.push_back((7 * at + seed) % 45);
    Dense matrix = random.matrix(30, 45, -1, 1, seed * seed / 600.0);
    for (Index row = 0; row < 30; ++row) matrix[row][basis[11 * row % 30]] = random.between(2, 4);
    check_solves(matrix, basis, factor_of(matrix, basis).value(), random);
  }
}

TEST_CASE("a tiny entry is no pivot, even in the sparsest row") {
  Random random(0);
  const Dense matrix{{1e-11, 1, 0, 0}, {1, 1, 2, 1}, {0, 3, 1, 2}, {0, 0, 1, 5}};
  check_solves(matrix, {0, 1, 2, 3}, factor_of(matrix, {0, 1, 2, 3}).value(), random);
}

TEST_CASE("a column that is listed twice is singular") {
  CHECK_FALSE(factor_of({{1, 0}, {2, 1}}, {0, 0}).has_value());
}

}  // namespace
}  // namespace momentlp::testing
