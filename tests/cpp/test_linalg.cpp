#include <map>
#include <stdexcept>

#include "linalg/certificates.hpp"
#include "linalg/growing_lp.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

TEST_CASE("a sparse matrix acts like its dense copy") {
  for (unsigned seed = 0; seed < 40; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    const Index rows = 1 + random.below(7), columns = 1 + random.below(7);
    const Dense dense = random.matrix(rows, columns, -2, 2, random.between(0, 1));
    const Csc matrix = to_sparse(dense), flipped = matrix.transposed();
    CHECK_NOTHROW(flipped.validate());
    CHECK(to_dense(flipped) == transposed(dense));

    const Vector u = random.vector(rows, -1, 1), v = random.vector(columns, -1, 1);
    Vector sum = u;
    matrix.multiply_add(v, -3, sum);
    for (Index row = 0; row < rows; ++row) {
      CHECK(sum[row] == near(u[row] - 3 * sum_of_products(dense[row], v)));
      for (Index at = 0; at < columns; ++at) CHECK(matrix.at(row, at) == dense[row][at]);
    }
    const Vector products = times(transposed(dense), u);
    for (Index at = 0; at < columns; ++at) CHECK(matrix.dot(at, u) == near(products[at]));
  }
}

TEST_CASE("the dot product") {
  CHECK(dot(Vector{0.5, 2, -3}, Vector{1, 4, 2}) == 2.5);
  CHECK(dot({}, {}) == 0);
}

TEST_CASE("a malformed matrix is refused") {
  CHECK_NOTHROW((Csc{2, {0, 2}, {0, 1}, {1, 1}}.validate()));
  for (const Csc& matrix : {
           Csc{2, {0, 2}, {1, 0}, {1, 1}},     // Unsorted rows.
           Csc{2, {0, 2}, {1, 1}, {1, 1}},     // A repeated row.
           Csc{2, {0, 2}, {0, 2}, {1, 1}},     // A row past the end.
           Csc{2, {0, 2}, {-1, 1}, {1, 1}},    // A negative row.
           Csc{2, {0, 2}, {0, 1}, {1}},        // A missing value.
           Csc{2, {0, 3}, {0, 1}, {1, 1}},     // A column past the entries.
           Csc{2, {0, 3, 2}, {0, 1}, {1, 1}},  // Starts that fall.
           Csc{2, {1, 2}, {0, 1}, {1, 1}},     // An entry before the first column.
           Csc{2, {}, {}, {}},
       }) {
    CHECK_THROWS_AS(matrix.validate(), std::invalid_argument);
  }
}

TEST_CASE("a count must leave room for one more in 32 bits") {
  CHECK(to_index(2'147'483'646) == 2'147'483'646);
  CHECK_THROWS_AS(to_index(2'147'483'647), std::length_error);
}

TEST_CASE("an accumulator sums like a map, and starts each round at zero") {
  Random random(0);
  Accumulator sums(12);
  for (int round = 0; round < 10; ++round) {
    std::map<Index, double> expected, found;
    for (int step = 0; step < 15; ++step) {
      // Whole numbers often cancel, and an index whose sum is zero must still be visited once.
      const Index at = random.below(12), value = random.below(3) - 1;
      sums.add(at, value);
      CHECK(sums[at] == (expected[at] += value));
    }
    sums.drain([&](Index at, double sum) { CHECK(found.emplace(at, sum).second); });
    CHECK(found == expected);
  }
}

TEST_CASE("the changes of a growing LP add up to the whole") {
  Random random(0);
  const Dense whole = random.matrix(9, 9, -2, 2, 0.6);
  const Vector cost = random.vector(9, -1, 1), rhs = random.vector(9, -1, 1);
  GrowingLp lp;
  Dense copy;
  Vector copied_cost, copied_rhs;
  for (const auto& [rows, columns] : {std::pair{2, 3}, {2, 5}, {6, 5}, {6, 5}, {9, 9}}) {
    const Index old_rows = lp.rows(), old_columns = lp.columns();
    while (lp.rows() < rows) lp.add_row(rhs[lp.rows()], kInfinity);
    while (lp.columns() < columns) lp.add_column(cost[lp.columns()], 0, 1);
    for (Index row = 0; row < rows; ++row) {
      for (Index at = row < old_rows ? old_columns : 0; at < columns; ++at) {
        lp.add_entry(row, at, whole[row][at]);
      }
    }

    const LpChanges changes = lp.take_changes();
    copied_cost.insert(copied_cost.end(), changes.cost.begin(), changes.cost.end());
    copied_rhs.insert(copied_rhs.end(), changes.row_lower.begin(), changes.row_lower.end());
    const Dense right = to_dense(changes.columns);
    for (Index row = 0; row < old_rows; ++row) {
      copy[row].insert(copy[row].end(), right[row].begin(), right[row].end());
    }
    for (const Vector& row : transposed(to_dense(changes.rows))) copy.push_back(row);
  }
  CHECK(copy == whole);
  CHECK(copied_cost == cost);
  CHECK(copied_rhs == rhs);
  CHECK(to_dense(lp.take_whole().columns) == whole);
}

TEST_CASE("the dual bound is the optimum at the optimal duals, and never above it") {
  for (unsigned seed = 0; seed < 30; ++seed) {
    CAPTURE(seed);
    // min cost'v with matrix v >= rhs and v >= 0. The oracle gets a surplus for each row.
    Random random(seed);
    Dense matrix = random.matrix(3, 4, 0.1, 2);
    const Vector cost = random.vector(4, 1, 2), rhs = random.vector(3, 1, 2);
    GrowingLp lp;
    for (const double value : cost) lp.add_column(value, 0, kInfinity);
    for (Index row = 0; row < 3; ++row) {
      lp.add_row(rhs[row], kInfinity);
      for (Index at = 0; at < 4; ++at) lp.add_entry(row, at, matrix[row][at]);
      matrix[row].resize(7);
      matrix[row][4 + row] = -1;
    }
    Vector padded = cost, primal(7);
    padded.resize(7);
    const Optimum optimum = solve_lp(matrix, padded, rhs).value();
    for (Index at = 0; at < 3; ++at) primal[optimum.basis[at]] = optimum.values[at];
    primal.resize(4);

    const Csc whole = lp.take_whole().columns;
    const Vector zero(4), endless(4, kInfinity);
    const LinearProgram program{
        cost,         zero,          endless,     rhs, std::span(endless).first(3),
        whole.starts, whole.indices, whole.values};
    const auto bound = [&](const Vector& duals) { return dual_bound(program, primal, duals, {}); };
    CHECK(bound(optimum.duals) == near(optimum.cost));
    Vector too_large = optimum.duals;
    for (double& dual : too_large) dual *= 1.0001;
    CHECK(bound(too_large) == -kInfinity);
    for (int trial = 0; trial < 20; ++trial) {
      CHECK(bound(random.vector(3, -0.5, 0.7)) <= optimum.cost + 1e-9);
    }
  }
}

}  // namespace
}  // namespace momentlp::testing
