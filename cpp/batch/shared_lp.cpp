#include "batch/shared_lp.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

namespace momentlp::batch {
namespace {

using Entries = std::vector<std::pair<Index, double>>;

// The z that touch these rows.
Indices blocks_of(const Item& item, const Indices& rows) {
  Indices blocks;
  for (const Index row : rows) {
    item.scanner().b_z_rows().for_each(row, [&](Index j, double) { blocks.push_back(j); });
    item.scanner().for_each_term(row, [&](Index j, Index, double) { blocks.push_back(j); });
  }
  std::ranges::sort(blocks);
  blocks.erase(std::unique(blocks.begin(), blocks.end()), blocks.end());
  return blocks;
}

// Rows come in the order X, main, cells block by block, widths.
class Builder {
 public:
  Builder(const Item& item, const Frame& frame, const Indices& rows)
      : p_(item.problem()),
        frame_(frame),
        units_(frame.units),
        rows_(rows),
        blocks_(blocks_of(item, rows)),
        place_(p_.l(), -1),
        width_row_(p_.k(), -1),
        d_feature_(p_.k()) {
    for (Index at = 0; at < kept(); ++at) place_[rows_[at]] = at;
    feature(Frame::kOne, Frame::kOne);
  }

  SharedLp build() {
    add_rows();
    add_x();
    for (Index q = 0; q < p_.k(); ++q) add_level(q);
    for (Index block = 0; block < std::ssize(blocks_); ++block) add_block(block);
    const Index first_slack = lp_.matrix.columns();
    for (const auto& [column, row] : slack_slopes_) lp_.level_of[column] = first_slack + row;
    for (Index row = 0; row < lp_.rows(); ++row) {
      const Constraint& constraint = lp_.constraints[row];
      const auto [lower, upper] = slack_bounds_[row];
      entries_.emplace_back(row, 1);
      const bool is_slope = constraint.kind == Constraint::Kind::kCell && lower < upper;
      close_column({Variable::Kind::kSlack, 0, constraint.j}, lower, upper,
                   is_slope ? first_slack + main(place_[constraint.row]) : -1);
    }
    lp_.cost.rows = lp_.rhs.rows = to_index(lp_.features.size());
    return std::move(lp_);
  }

 private:
  Index kept() const { return static_cast<Index>(rows_.size()); }
  Index main(Index place) const { return p_.X.rows + place; }
  Index cell(Index block, Index place) const { return main(place) + (block + 1) * kept(); }

  Index feature(Index first, Index second = Frame::kOne) {
    lp_.features.emplace_back(first, second);
    return to_index(lp_.features.size() - 1);
  }

  void close_row(Constraint constraint, double slack_lower, double slack_upper) {
    lp_.constraints.push_back(constraint);
    slack_bounds_.emplace_back(slack_lower, slack_upper);
    lp_.rhs.close_column();
    ++lp_.matrix.rows;
  }
  void close_row(Constraint constraint, int sense) {
    close_row(constraint, sense == kAtLeast ? -kInfinity : 0, sense == kAtMost ? kInfinity : 0);
  }

  void close_column(Variable variable, double lower, double upper, Index level = -1) {
    std::ranges::sort(entries_);
    for (auto at = entries_.begin(); at != entries_.end();) {
      const Index row = at->first;
      double sum = 0;
      for (; at != entries_.end() && at->first == row; ++at) sum += at->second;
      if (sum != 0) lp_.matrix.push(row, sum);
    }
    entries_.clear();
    lp_.matrix.close_column();
    lp_.cost.close_column();
    lp_.variables.push_back(variable);
    lp_.lower.push_back(lower);
    lp_.upper.push_back(upper);
    lp_.level_of.push_back(level);
  }

  void add_rows() {
    using enum Constraint::Kind;
    for (Index row = 0; row < p_.X.rows; ++row) {
      const double unit = units_.X_row[row];
      close_row({kX, row}, -p_.X_upper[row] / unit, -p_.X_lower[row] / unit);
    }
    for (const Index row : rows_) {
      lp_.rhs.push(feature(frame_.rhs(row)), 1);
      close_row({kMain, row}, p_.sense[row]);
    }
    for (const Index j : blocks_) {
      const Index span = feature(frame_.span(j));
      Vector slopes(kept());
      p_.b_z.for_each(j, [&](Index row, double value) {
        if (place_[row] >= 0) slopes[place_[row]] = value * frame_.span_unit[j] / units_.row[row];
      });
      for (const Index row : rows_) {
        if (slopes[place_[row]] != 0) lp_.rhs.push(span, slopes[place_[row]]);
        // The cell's own slack is the rising slope of the row's slack.
        close_row({kCell, row, j}, frame_.ends[j] == Frame::Ends::kNone ? 0 : p_.sense[row]);
      }
    }
    for (Index q = 0; q < p_.k(); ++q) {
      if (std::isinf(p_.y_lower[q]) || std::isinf(p_.y_upper[q])) continue;
      width_row_[q] = lp_.rows();
      close_row({kWidth, q}, -p_.y_upper[q] / units_.y[q], kInfinity);
    }
  }

  void add_x() {
    std::vector<Entries> from_z(p_.n());
    for (Index block = 0; block < std::ssize(blocks_); ++block) {
      const Index j = blocks_[block];
      p_.A_z.for_each(j, [&](Index row, Index column, double value) {
        if (place_[row] < 0) return;
        const double entry = value * units_.x[column] / units_.row[row];
        from_z[column].emplace_back(main(place_[row]), entry * frame_.anchor_of_matrix[j]);
        from_z[column].emplace_back(cell(block, place_[row]), entry * frame_.span_of_matrix[j]);
      });
    }
    for (Index column = 0; column < p_.n(); ++column) {
      const double unit = units_.x[column];
      entries_ = std::move(from_z[column]);
      p_.X.for_each(column, [&](Index row, double value) {
        entries_.emplace_back(row, value * unit / units_.X_row[row]);
      });
      enter(p_.A, column, main(0), unit);
      lp_.cost.push(feature(Frame::c(column)), 1);
      close_column({Variable::Kind::kX, column}, p_.x_lower[column] / unit,
                   p_.x_upper[column] / unit);
    }
  }

  // Enters a column of A or D into the kept rows that start at `first_row`.
  void enter(const Csc& matrix, Index column, Index first_row, double factor) {
    matrix.for_each(column, [&](Index row, double value) {
      if (place_[row] < 0) return;
      entries_.emplace_back(first_row + place_[row], value * factor / units_.row[row]);
    });
  }

  void add_level(Index q) {
    const double unit = units_.y[q];
    enter(p_.D, q, main(0), unit);
    if (width_row_[q] >= 0) entries_.emplace_back(width_row_[q], 1);
    lp_.cost.push(d_feature_[q] = feature(frame_.d(q)), 1);
    close_column({Variable::Kind::kLevel, q}, p_.y_lower[q] / unit,
                 width_row_[q] >= 0 ? kInfinity : p_.y_upper[q] / unit);
  }

  void add_block(Index block) {
    const Index j = blocks_[block];
    for (Index q = 0; q < p_.k(); ++q) add_slopes(block, q);
    if (frame_.ends[j] != Frame::Ends::kBoth) return;
    for (const Index row : rows_) {
      const double sense = p_.sense[row];
      if (sense == 0) continue;
      entries_ = {{main(place_[row]), sense}, {cell(block, place_[row]), -sense}};
      slack_slopes_.emplace_back(lp_.matrix.columns(), main(place_[row]));
      close_column({Variable::Kind::kSlack, 0, j}, 0, kInfinity);
    }
  }

  void add_slopes(Index block, Index q) {
    const Index j = blocks_[block];
    const bool bounded_z = frame_.ends[j] == Frame::Ends::kBoth;
    const bool free = std::isinf(p_.y_lower[q]) && std::isinf(p_.y_upper[q]);
    const bool boxed = width_row_[q] >= 0;
    if (!free && (frame_.ends[j] == Frame::Ends::kNone || (boxed && !bounded_z))) return;
    const int sign = orientation(p_, q);
    const Index at_mean = feature(frame_.d(q), frame_.mean(j));
    const Index level = bounded_z && !boxed && !free ? p_.n() + q : -1;

    enter(p_.D, q, cell(block, 0), sign * units_.y[q]);
    if (boxed) entries_.emplace_back(width_row_[q], 1);
    lp_.cost.push(at_mean, sign);
    close_column({Variable::Kind::kRising, q, j}, free ? -kInfinity : 0, kInfinity, level);
    if (free || !bounded_z) return;

    enter(p_.D, q, main(0), sign * units_.y[q]);
    enter(p_.D, q, cell(block, 0), -sign * units_.y[q]);
    if (boxed) entries_.emplace_back(width_row_[q], 1);
    lp_.cost.push(d_feature_[q], sign);
    lp_.cost.push(at_mean, -sign);
    close_column({Variable::Kind::kFalling, q, j}, 0, kInfinity, level);
  }

  const Problem& p_;
  const Frame& frame_;
  const Units& units_;
  const Indices& rows_;
  Indices blocks_, place_, width_row_, d_feature_;
  SharedLp lp_;
  Entries entries_;  // Of the column being built.
  std::vector<std::pair<double, double>> slack_bounds_;
  std::vector<std::pair<Index, Index>> slack_slopes_;  // A column, and its slack's main row.
};

}  // namespace

int orientation(const Problem& problem, Index q) {
  return std::isinf(problem.y_lower[q]) && std::isfinite(problem.y_upper[q]) ? -1 : 1;
}

double estimate_nonzeros(const Item& item, const Indices& rows) {
  double per_block = item.problem().k();
  for (const Index row : rows) per_block += 3.0 * (1 + item.scanner().D_rows().count(row));
  return per_block * static_cast<double>(blocks_of(item, rows).size() + 1);
}

SharedLp build_lp(const Item& item, const Frame& frame, const Indices& rows) {
  return Builder(item, frame, rows).build();
}

LpNumbers numbers_of(const SharedLp& lp, Values parameters, double amount_scale,
                     double price_scale) {
  Vector features;
  features.reserve(lp.features.size());
  for (const auto& [a, b] : lp.features) features.push_back(parameters[a] * parameters[b]);
  const Index columns = lp.solver_columns();
  LpNumbers numbers{Vector(columns), Vector(columns), Vector(columns), Vector(lp.rows()),
                    Vector(lp.rows())};
  for (Index column = 0; column < columns; ++column) {
    numbers.cost[column] = lp.cost.dot(column, features) / price_scale;
    numbers.lower[column] = lp.lower[column] / amount_scale;
    numbers.upper[column] = lp.upper[column] / amount_scale;
  }
  for (Index row = 0; row < lp.rows(); ++row) {
    const double rhs = lp.rhs.dot(row, features);
    numbers.row_lower[row] = (rhs - lp.upper[columns + row]) / amount_scale;
    numbers.row_upper[row] = (rhs - lp.lower[columns + row]) / amount_scale;
  }
  return numbers;
}

}  // namespace momentlp::batch
