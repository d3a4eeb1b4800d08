#pragma once

#include <memory>

#include "model/tolerances.hpp"
#include "polytope/newton.hpp"

namespace momentlp::polytope {

// A primal-dual interior point method on a Program, with Mehrotra's and Gondzio's correctors. It
// only proposes a decision, which the caller must check. No result depends on the number of
// threads.
class Solver {
 public:
  struct Progress {
    double cost, gap;
    double violation;       // The largest. It is infinite once the iterate has overflowed.
    double violation_gain;  // What the cost owes to the violations, at the iterate's prices.
  };

  // Returns null if a block takes too long to factor.
  static std::unique_ptr<Solver> of(Problem problem, const Support& support);
  Solver(const Solver&) = delete;
  Solver& operator=(const Solver&) = delete;

  // What the first iteration allocates for its factors.
  double factor_bytes() const { return newton_.factor_bytes(); }
  // Leaves the iterate as it is if the time runs out.
  Progress iterate(const Budget& budget);
  Decision decision() const { return program_.decision(point_.values); }
  // What the iterate's duals prove, by the same check as for any solver's.
  double bound() const;

 private:
  // sign * value - slack = limit, for the value of a column or of a node's row.
  struct Bound {
    Index at;
    double sign, limit;
  };
  // An iterate, or a direction. Its values are by column and then by row, and its duals are those
  // of the equalities.
  struct Point {
    Vector values, duals, slacks, multipliers;
  };
  struct Step {
    Point direction;
    double primal = 1, dual = 1;  // How far it can be followed.
    double error = 0;
  };

  Solver(Program program, Ldl pattern);
  void factor(const Budget& budget);
  Step step_to(Values products, bool refine = false);
  double eased_slack(std::size_t bound) const;
  double solve(Vector& p, Vector& q, bool refine);
  void start();
  void predict_and_correct();
  void move(const Step& step);
  void find_row_values(Vector& values) const;
  Progress progress() const;

  Program program_;
  Newton newton_;
  Index columns_;
  std::vector<Bound> bounds_;
  Point point_;
  double regularisation_ = kRegularisation;
  bool started_ = false;
};

}  // namespace momentlp::polytope
