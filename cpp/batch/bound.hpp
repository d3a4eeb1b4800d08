#pragma once

#include "batch/item.hpp"

namespace momentlp::batch {

// The price of the balance between the slopes, with one z, of the two sides of one row.
struct CellPrice {
  Index j, row;
  double price;
};

// Multipliers in the user's units: of the rows of X, of the second-stage rows at the mean, and of
// the cells, in order of j. A cell that is absent has the price 0.
struct Prices {
  Vector X_rows, rows;
  std::vector<CellPrice> cells;
};

// Proves facts about an item by weak duality, from the problem's own matrices. It trusts nothing
// about where the prices came from, and may move them to where their signs are allowed.
class Prover {
 public:
  explicit Prover(const Item& item) : item_(item), gain_(item.problem().k()), gain_size_(gain_) {}

  // A lower bound on the cost under any linear rule, or -infinity.
  double lower_bound(Prices& prices);
  // Whether the prices show, by a clear margin, that no linear rule is feasible.
  bool proves_infeasible(Prices& prices);

 private:
  // A sum, with the size of its terms.
  struct Sum {
    double value = 0;
    double size = 0;

    void add(double term);
  };

  Sum lagrangian(Prices& prices, bool with_costs);
  void price_rows(Prices& prices, Sum& total);
  bool price_cells(std::span<CellPrice> cells, const Prices& prices, Sum& total);

  const Item& item_;
  std::vector<Sum> x_cost_, y_cost_;  // Reduced costs.
  Vector cap_price_;                  // Of each y's upper bound.
  Accumulator gain_, gain_size_;
};

}  // namespace momentlp::batch
