#include <algorithm>
#include <cmath>
#include <iterator>

#include "conic/linear_form.hpp"

namespace momentlp {
namespace {

class Columns {
 public:
  explicit Columns(const CscBuffer& buffer) : out_(buffer) { *out_.starts = 0; }

  void push(Index row, double value) {
    out_.indices[entries_] = row;
    out_.values[entries_++] = value;
  }
  void close() { *++out_.starts = static_cast<Index>(entries_); }
  std::int64_t entries() const { return entries_; }

 private:
  CscBuffer out_;
  std::int64_t entries_ = 0;
};

// A large support bound would magnify the solver's error in its multiplier, so the variable is the
// multiplier times the bound's size.
double multiplier_unit(double end) { return std::abs(end) > 100 ? 1 / std::abs(end) : 1; }

}  // namespace

// G's rows: (2.18); the sides, (2.10); if printed, the links, (2.11); X; x's bounds; signs; cones.
// A's rows: (2.9), z by z; if safe, the links; (2.17) where V is absent; X's equalities; fixed x.
class LinearForm::Writer {
 public:
  Writer(const LinearForm& form, const Problem& problem, const Family& family,
         const FormBuffers& out)
      : f_(form),
        p_(problem),
        z_(family),
        out_(out),
        G_(out.G),
        A_(out.A),
        m_(static_cast<Index>(form.blocks_.size())),
        sides_(form.y_.count()),
        block_rows_(problem.l() + form.y_.pinned),
        link_row_(form.printed_ ? side_row_ + sides_ : block_rows_ * (m_ + 1)),
        cone_row_(static_cast<Index>(form.size_.linear)),
        sign_row_(cone_row_ - static_cast<Index>(form.size_.signs)),
        x_row_(sign_row_ - form.x_.count()),
        X_row_(x_row_ - form.X_.count()),
        x_pin_row_(static_cast<Index>(form.size_.equalities) - form.x_.pinned),
        X_pin_row_(x_pin_row_ - form.X_.pinned),
        flat_row_(X_pin_row_ - (m_ - static_cast<Index>(form.size_.cones))) {}

  void write() {
    right_hand_sides();
    first_stage();
    intercept();
    for (Index at = 0; at < m_; ++at) slopes(at);
    affine_majorant();
    end_multipliers(z_.lower, 1);
    end_multipliers(z_.upper, -1);
    cut_multipliers();
    moment_multipliers();
    require(G_.entries() == f_.size_.G_entries && A_.entries() == f_.size_.A_entries,
            "the conic form does not have the pattern that was counted");
  }

 private:
  void close(double cost) {
    *out_.c++ = cost;
    G_.close();
    A_.close();
  }
  void push_sign() { G_.push(sign_row_++, -1); }
  void push_link(Index at, Index side, double value) {
    (f_.printed_ ? G_ : A_).push(link_row_ + at * sides_ + side, value);
  }
  // Adds a term to v_j - d'y^j + lambda_j - nu_j. That sum is the second entry of z_j's cone, or
  // must equal zero if z_j has none.
  void push_gradient(const Block& block, double value) {
    if (block.cone) {
      G_.push(cone_row_ + 3 * block.place + 1, -value);
    } else {
      A_.push(flat_row_ + block.place, value);
    }
  }
  double origin(Index j) const { return f_.printed_ ? z_.printed_origin[j] : 0; }

  void right_hand_sides() const {
    std::fill_n(out_.h, f_.size_.linear + 3 * f_.size_.cones, 0.0);
    std::fill_n(out_.b, f_.size_.equalities, 0.0);
    std::copy(p_.b.begin(), p_.b.end(), out_.b);
    for (Index at = 0; at < m_; ++at) {
      const Index first = (at + 1) * block_rows_;
      p_.b_z.for_each(f_.blocks_[at].j,
                      [&](Index row, double value) { out_.b[first + row] = value; });
    }
    const auto limit = [&](const Limits& limits, const Vector& lower, const Vector& upper,
                           Index row, Index pin_row) {
      for (Index at = 0; at < limits.first[lower.size()]; ++at) {
        const auto [owner, sign] = limits.sides[at];
        out_.h[row + at] = sign > 0 ? -lower[owner] : upper[owner];
      }
      for (std::size_t owner = 0; owner < lower.size(); ++owner) {
        if (limits.pin[owner] >= 0) out_.b[pin_row + limits.pin[owner]] = lower[owner];
      }
    };
    limit(f_.y_, p_.y_lower, p_.y_upper, side_row_, p_.l());
    limit(f_.X_, p_.X_lower, p_.X_upper, X_row_, X_pin_row_);
    limit(f_.x_, p_.x_lower, p_.x_upper, x_row_, x_pin_row_);
  }

  void push_sides(const Limits& limits, Index owner, Index first_row, double value) {
    for (Index at = limits.first[owner]; at < limits.first[owner + 1]; ++at) {
      G_.push(first_row + at, -limits.sides[at].sign * value);
    }
  }

  void first_stage() {
    for (Index i = 0; i < p_.n(); ++i) {
      p_.A.for_each(i, [&](Index row, double value) { A_.push(row, value); });
      f_.x_terms_.for_each(i, [&](Index term, double) {
        const Index first = (f_.block_of_[f_.term_owner_[term]] + 1) * block_rows_;
        A_.push(first + p_.A_z.rows[term], p_.A_z.values[term]);
      });
      p_.X.for_each(i, [&](Index row, double value) {
        push_sides(f_.X_, row, X_row_, value);
        if (f_.X_.pin[row] >= 0) A_.push(X_pin_row_ + f_.X_.pin[row], value);
      });
      push_sides(f_.x_, i, x_row_, 1);
      if (f_.x_.pin[i] >= 0) A_.push(x_pin_row_ + f_.x_.pin[i], 1);
      close(p_.c[i]);
    }
  }

  // A column of D with its slacks, in the block of rows that starts at `first`.
  void push_recourse(Index q, Index first) {
    if (q >= p_.k()) {
      const Index row = f_.slack_rows_[q - p_.k()];
      A_.push(first + row, p_.sense[row]);
      return;
    }
    p_.D.for_each(q, [&](Index row, double value) { A_.push(first + row, value); });
    if (f_.y_.pin[q] >= 0) A_.push(first + p_.l() + f_.y_.pin[q], 1);
  }

  void intercept() {
    for (Index q = 0; q < std::ssize(f_.y_.pin); ++q) {
      push_recourse(q, 0);
      if (f_.has_cost(p_, q)) G_.push(0, p_.d[q]);
      push_sides(f_.y_, q, side_row_, 1);
      close(0);
    }
  }

  void slopes(Index at) {
    const Block& block = f_.blocks_[at];
    const double zero = origin(block.j);
    for (Index q = 0; q < std::ssize(f_.y_.pin); ++q) {
      push_recourse(q, (at + 1) * block_rows_);
      // The printed inequality needs (2.10) written about the user's own zero.
      if (zero != 0) push_sides(f_.y_, q, side_row_, zero);
      for (Index side = f_.y_.first[q]; side < f_.y_.first[q + 1]; ++side) {
        push_link(at, side, -f_.y_.sides[side].sign);
      }
      if (f_.has_cost(p_, q)) push_gradient(block, -p_.d[q]);
      close(0);
    }
  }

  void affine_majorant() {
    G_.push(0, -1);
    close(1);
    for (const Block& block : f_.blocks_) {
      push_gradient(block, 1);
      close(z_.mean[block.j]);
    }
  }

  // Writes the columns of s (the lower ends, sign 1) or of t (the upper ends, sign -1).
  void end_multipliers(Values ends, double sign) {
    for (Index at = 0; at < m_; ++at) {
      const Index j = f_.blocks_[at].j;
      if (!std::isfinite(ends[j])) continue;
      const double weight = sign * (origin(j) - ends[j]);
      const double unit = multiplier_unit(ends[j]);
      for (Index side = 0; side < sides_; ++side) {
        G_.push(side_row_ + side, weight * unit);
        push_link(at, side, sign * unit);
        push_sign();
        close(0);
      }
    }
  }

  template <class Visit>
  void for_each_in_cut(Index cut, Visit&& visit) const {
    z_.M_rows->for_each(cut, [&](Index j, double value) {
      if (f_.block_of_[j] >= 0) visit(f_.block_of_[j], value);
    });
  }

  void cut_multipliers() {
    for (Index cut = 0; cut < std::ssize(z_.g); ++cut) {
      for (Index side = 0; side < sides_; ++side) {
        G_.push(side_row_ + side, z_.g[cut]);
        for_each_in_cut(cut, [&](Index at, double value) { push_link(at, side, -value); });
        push_sign();
        close(0);
      }
    }
  }

  void moment_multipliers() {
    for (const double sign : {1, -1}) {  // V, then u.
      for (const Block& block : f_.blocks_) {
        if (!block.cone) continue;
        if (sign < 0) G_.push(0, 1);
        push_sign();
        G_.push(cone_row_ + 3 * block.place, -1);
        G_.push(cone_row_ + 3 * block.place + 2, -sign);
        close(sign > 0 ? z_.second_moment[block.j] : 0);
      }
    }
    for (const double sign : {1, -1}) {  // lambda, then nu.
      for (const Block& block : f_.blocks_) {
        const double end = (sign > 0 ? z_.upper : z_.lower)[block.j];
        if (!std::isfinite(end)) continue;
        G_.push(0, sign * end * multiplier_unit(end));
        push_sign();
        push_gradient(block, sign * multiplier_unit(end));
        close(0);
      }
    }
    for (Index cut = 0; cut < std::ssize(z_.g); ++cut) {
      G_.push(0, z_.g[cut]);
      push_sign();
      for_each_in_cut(cut, [&](Index at, double value) { push_gradient(f_.blocks_[at], value); });
      close(0);
    }
  }

  const LinearForm& f_;
  const Problem& p_;
  const Family& z_;
  FormBuffers out_;
  Columns G_, A_;
  Index m_, sides_, block_rows_;
  // The first row of each group, except that `sign_row_` advances.
  Index side_row_ = 1;
  Index link_row_, cone_row_, sign_row_, x_row_, X_row_;
  Index x_pin_row_, X_pin_row_, flat_row_;
};

void LinearForm::write(const Problem& problem, const Family& family, const FormBuffers& out) const {
  to_index(std::max({size_.columns + 1, size_.linear + 3 * size_.cones, size_.equalities,
                     size_.G_entries, size_.A_entries}));
  Writer(*this, problem, family, out).write();
}

}  // namespace momentlp
