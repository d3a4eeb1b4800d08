#pragma once

#include "linalg/sparse.hpp"

namespace momentlp {

// The columns and rows that were added to an LP. A solver must add the columns first.
struct LpChanges {
  Vector cost, lower, upper;
  Csc columns;  // The new columns' entries in the old rows.
  Vector row_lower, row_upper;
  Csc rows;  // The new rows' entries, transposed: each row is a column here.
};

// min cost'v with bounds on v and on its rows, built up over several solves. Every new entry must
// lie in a row or a column that is new since the last `take_changes`.
class GrowingLp {
 public:
  Index add_column(double cost, double lower, double upper);
  Index add_row(double lower, double upper);
  void add_entry(Index row, Index column, double value) {
    if (value != 0) entries_.push_back({row, column, value});
  }

  Index columns() const { return static_cast<Index>(cost_.size()); }
  Index rows() const { return static_cast<Index>(row_lower_.size()); }
  const Vector& cost() const { return cost_; }

  LpChanges take_changes();
  // The whole LP, for a solver that starts afresh: add the rows empty, and then the columns.
  LpChanges take_whole();

 private:
  struct Entry {
    Index row, column;
    double value;
  };

  template <class Place>
  Csc gather(std::size_t first_entry, Index outer, Index inner, Place&& place) const;
  void mark_taken();

  Vector cost_, lower_, upper_, row_lower_, row_upper_;
  std::vector<Entry> entries_;
  Index taken_columns_ = 0;
  Index taken_rows_ = 0;
  std::size_t taken_entries_ = 0;
};

}  // namespace momentlp
