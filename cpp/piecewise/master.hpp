#pragma once

#include "conic/builder.hpp"
#include "model/problem.hpp"
#include "piecewise/grid.hpp"

namespace momentlp {

// The piecewise rule's cone program for a standard problem whose grid is centered on zero.
//
// Its variables are x; y at the center; for each z, the change of each y of its `support` from the
// center to each other node, or along each ray; and for each z and each side of a constraint, a
// margin that covers the worst of those changes. The margins must fit in the room that the
// constraint has at the center. The worst-case cost is the paper's (2.15), once for each piece.
class PiecewiseMaster {
 public:
  // The multipliers of an optimum, signed so that they are positive on an upper limit.
  struct Duals {
    Vector row, X_row;
    // The worst-case distribution: each node's probability, or for a ray the expected distance
    // beyond its last finite node. Under a risk, each outcome counts with its part's factor.
    Vector weight;
    // The optimum's derivatives. That for a center node leaves out the node's effect on the
    // constraints written at the center.
    Vector by_node, by_mean, by_variance;
  };

  // Column j of `support` lists the y that may move with z[j].
  PiecewiseMaster(Problem problem, Grid grid, Csc support);

  ConeProgram take_program() { return builder_.take(); }
  // The rule's slopes, with a column for each piece, or one for a fixed z.
  Csc slopes(Values primal) const;
  Duals duals(Values primal, Values equality_duals, Values cone_duals) const;

 private:
  using Row = ConeBuilder::Row;
  using Kind = ConeBuilder::Kind;
  using Entries = std::vector<std::pair<Index, double>>;

  // Homogeneous coordinates in t = (z - mean) / unit: (1, t) / max(1, |t|) for a node, and (0, +-1)
  // for a ray. One formula then covers both, and a node many deviations from the mean still has
  // numbers near 1.
  struct Point {
    double one, t;
    double scale;  // Converts the node's change of cost to these coordinates.
  };
  struct Block {
    std::vector<Point> points;  // Empty if the worst case is known beforehand.
    Index center = -1;          // Its place among the nodes, or -1 if z has no variables.
    Index changes = 0;          // The first column of its changes, which go node by node.
    Index majorant = 0;         // The columns of v0, v and V, then the other parts' v0.
    Index first_cost = 0, first_majorant = 0;  // Rows.
  };
  // A cell is the part of one constraint that depends on one z: `y_terms` times the changes of y,
  // plus (x_terms x - rhs) for each unit of z.
  struct Cell {
    Entries y_terms, x_terms;
    double rhs = 0;
    bool listed = false;
  };
  // A row whose coefficients depend on a node's position, kept for the derivative `by_node`.
  struct Moving {
    Row row;
    Index node;
    double factor, rhs;
    Entries x_terms;
  };

  std::pair<double, double> limits(Index constraint) const;
  bool is_line(Index j) const;
  double unit(Index j) const;
  double reach(Index j, Index node) const;
  Index change(Index j, Index node, Index place) const;
  Vector known_weights(Index j) const;

  void add_block(Index j);
  void add_cell(Index j, Index constraint);
  void add_cell_row(Index j, const Cell& cell, Index node, Kind kind, double sign, Index margin);
  void add_cost(Index j);
  void add_line_risk(Index j);
  void add_majorant(Index j);
  void add_pieces(Index j, const Indices& costs, Index constant, double factor);
  void add_limits();
  std::array<Row, 2> add_limit(const Entries& terms, double lower, double upper, Index constraint);

  Problem p_;
  Grid grid_;
  Csc support_;
  ConeBuilder builder_;
  std::vector<Block> blocks_;
  // Constraints are the rows, then the bounds of y. Sides are lower, then upper.
  std::vector<Cell> cells_;
  std::vector<std::array<Indices, 2>> margins_;
  std::vector<std::array<Row, 2>> limit_rows_, X_rows_;
  std::vector<Moving> moving_;
};

}  // namespace momentlp
