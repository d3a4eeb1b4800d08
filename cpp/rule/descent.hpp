#pragma once

#include "linalg/sparse.hpp"

namespace momentlp {

// Descends on the pricing LP of a master with few rows, where a call to HiGHS costs a hundred times
// the work. Each slope is one variable with a kink at 0, so a step passes any number of changes of
// sign. Its results are only suggestions: BlockPricer checks them, and HiGHS gets what they miss.
class KinkDescent {
 public:
  // `matrix` has the rising slopes' columns, then the falling ones. It must outlive this object.
  explicit KinkDescent(const Csc& matrix);

  // From the last basis, for `cost` by column of the matrix.
  void descend(Values cost, Values rhs);

  // The rising column of each basic slope, or -1 for a row that has none yet.
  const Indices& basis() const { return basis_; }
  Vector values(Values rhs) const;
  // Without the penalties that steer the descent, whose rounding would drown the true prices.
  const Vector& duals() const { return duals_; }

 private:
  std::span<double> inverse_column(Index row);
  double basic_cost(Values cost, Index place, bool rising) const;
  void price(Values cost, const Vector& point, bool with_penalties);
  void walk(Values cost, Vector& point);
  void exchange(Index place, Index slope, const Vector& direction);

  const Csc& matrix_;
  Index rows_, slopes_;
  Indices basis_;
  Vector inverse_, duals_;
};

}  // namespace momentlp
