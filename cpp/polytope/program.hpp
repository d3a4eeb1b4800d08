#pragma once

#include "linalg/pack.hpp"
#include "rule/scan.hpp"

namespace momentlp::polytope {

// Each z has a node at its lower end, one at its upper end, and one between them.
inline constexpr Index kNodes = 3;

// A box, cut by a few rows  sum_j g_j(z[j]) <= room,  where each g_j is convex, and linear between
// the nodes. That covers M z <= g, and a budget of deviations from a center.
struct Support {
  Vector nodes;  // By node, and then by z. An infinite one stands for a direction.
  Vector usage;  // By cut, node and z: g_j there, or its rate in that direction.
  Vector room;
};

struct Lp {
  Vector cost, lower, upper, row_lower, row_upper;
  Csc matrix;
};

// The linear rule's whole LP on a Support, for a standard problem with no upper bounds on y.
//
// Its variables v are the y and the rows' slacks, and a side is one that has a lower bound. Each is
// v(z) = level + room'w + sum_j (t_j + a_j z[j]), where the level keeps to the bound, w >= 0, and
// t_j + a_j z[j] + w'g_j(z[j]) >= 0 at each node. A free v has no t and no w. The first rows are X
// and the problem's rows at z = 0. Each z has a block of rows for its slopes a, and its nodes'
// rows.
//
// Entries of consecutive z lie together, and z that do nothing fill up the last Pack.
class Program {
 public:
  Program(Problem given, const Support& support);

  Decision decision(Values primal) const;

  // The first columns are x, the levels, and the values of X's rows.
  Index first_columns() const { return problem.n() + variables.columns() + problem.X.rows; }
  Index w(Index cut, Index side) const { return first_columns() + cut * sides() + side; }
  Index a(Index v) const { return w(cuts(), 0) + v * blocks; }
  Index t(Index side) const { return a(variables.columns() + side); }
  Index first_rows() const { return problem.X.rows + problem.l(); }
  Index block_row(Index row) const { return first_rows() + row * blocks; }
  Index node_row(Index side, Index node) const {
    return block_row(problem.l() + side * kNodes + node);
  }
  Index sides() const { return static_cast<Index>(bounded.size()); }
  Index cuts() const { return static_cast<Index>(room.size()); }

  Problem problem;
  Index blocks;
  Csc variables;    // Their entries in the problem's rows.
  Indices bounded;  // The variable of each side.
  Vector room;
  // The entries of t, a and each w in a node's row, by node and then by z.
  std::vector<Vector> node_entries;
  Lp lp;

 private:
  void read(const Support& support);
  void write_rows();
  void write_first_columns();
  void write_side(Index side, Index term, Index j, double amount);
  void close_column(double cost, double lower, double upper);
};

}  // namespace momentlp::polytope
