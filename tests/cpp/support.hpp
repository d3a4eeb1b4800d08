#pragma once

// Dense linear algebra and an LP solver by brute force. They share no code with the core.

#include <doctest/doctest.h>

#include <functional>
#include <optional>
#include <random>

#include "model/problem.hpp"

namespace momentlp::testing {

using Dense = std::vector<Vector>;  // By row.

// The standard distributions differ between libraries, so the numbers come from the engine itself.
class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double between(double low, double high) { return low + (high - low) * engine_() / 0x1p32; }
  Index below(Index count) { return static_cast<Index>(engine_() % count); }
  Vector vector(Index size, double low, double high);
  Dense matrix(Index rows, Index columns, double low, double high, double density = 1);
  // Positive, with the sum 1.
  Vector probabilities(Index size);

 private:
  std::mt19937 engine_;
};

inline doctest::Approx near(double value) { return doctest::Approx(value).epsilon(1e-9); }
void check_near(Values found, Values expected);

Csc to_sparse(const Dense& matrix);
Dense to_dense(const Csc& matrix);
Dense transposed(const Dense& matrix);
Dense columns_of(const Dense& matrix, const Indices& columns);
double sum_of_products(Values a, Values b);
Vector times(const Dense& matrix, Values vector);
// By Gauss-Jordan elimination. Returns nothing if the matrix is singular.
std::optional<Vector> solve(Dense matrix, Vector rhs);

// Calls visit(subset) for each subset of [0, count) with `size` members.
void for_each_subset(Index count, Index size, const std::function<void(const Indices&)>& visit);

struct Optimum {
  Indices basis;
  Vector values, duals;
  double cost;
};
// min cost'v with matrix v = rhs and v >= 0, by trying every basis. Returns nothing if no basis is
// both primal and dual feasible.
std::optional<Optimum> solve_lp(const Dense& matrix, const Vector& cost, const Vector& rhs);

// A problem with x >= 0, y >= 0, rows of the sense <=, and no other constraint.
Problem problem_of(const Dense& A, const Dense& D, const Dense& b_z, Vector b, Vector d);

}  // namespace momentlp::testing
