#pragma once

#include <algorithm>

#include "recourse/pool.hpp"
#include "runtime/budget.hpp"

namespace momentlp::recourse {

// One thread's part of the Benders cuts. A row for each group of scenarios holds the weighted sum
// of their costs, and then that of their gradients in x.
class Sums {
 public:
  explicit Sums(Index n) : width_(static_cast<std::size_t>(n) + 1) {}

  std::span<double> of(Index group) {
    if (groups_.empty() || groups_.back() != group) {
      groups_.push_back(group);
      table_.resize(groups_.size() * width_ + 2 * kMargin);
    }
    return std::span(table_).last(width_ + kMargin).first(width_);
  }
  // `totals` has a row for every group.
  void add_to(Vector& totals, double& total_correction) const;

  double correction = 0;  // The weighted sum of each primal cost less the cut's.

 private:
  // Unused entries at both ends. A row is written for every scenario, so it must not share a cache
  // line with whatever the allocator puts beside it, which other threads may be reading.
  static constexpr std::size_t kMargin = 16;

  std::size_t width_;
  Indices groups_;
  Vector table_;
};

// HiGHS's solution of the second stage at a point that lies in no known piece.
struct Answer {
  enum Kind : Index { kOptimal, kInfeasible, kUnbounded };

  Kind kind = kOptimal;
  Indices basics;
  Values y, ray;
  double reach = 0;
};

// Solves the second stage for every scenario at one x, which is the subproblem of the L-shaped
// method (Benders decomposition). The caller alternates `advance` and `resolve` until `done`.
// `advance` handles the scenarios that lie in a known piece, and pivots from a known basis for some
// of the rest. Where that fails, it lists `questions`. The caller solves their LPs, and passes the
// `Answer`s to `resolve`. No result depends on the number of threads.
class Evaluator {
 public:
  Evaluator(const Evaluator&) = delete;
  Evaluator& operator=(const Evaluator&) = delete;
  virtual ~Evaluator() = default;

  // Starts a pass at x. A box whose probability is at most `threshold` is not split.
  void start(Values x, double threshold, int threads);
  // Does a bounded amount of work, after which there may be questions.
  void advance(const Budget& budget);
  virtual bool done() const = 0;

  // The points that need an LP.
  std::vector<Values> questions() const;
  // Takes an answer to each question. If a basis is not optimal by our own check, it returns false,
  // and the questions stay open.
  bool resolve(std::span<const Answer> answers);
  // The number of LPs solved so far, by pivots or by the caller.
  std::size_t solved() const { return solved_; }

  const Problem& problem() const { return stage_.problem; }
  const Stage& stage() const { return stage_; }
  const Vector& group_weights() const { return weights_; }
  // A row for each group: see Sums.
  const Vector& totals() const { return totals_; }
  // What the solutions cost beyond the totals: see Piece::primal_cost.
  double correction() const { return correction_; }

 protected:
  Evaluator(Problem problem, Vector low, Vector high, bool mapped);

  virtual void begin(double threshold) = 0;
  virtual void proceed(const Budget& budget) = 0;
  // Gives each question its piece, which is kNoSlot where the LP is unbounded.
  virtual void accept(std::span<const Slot> slots) = 0;

  // The number of LPs to ask for at once. It shrinks while each new piece covers many other points,
  // since further LPs would only find the same pieces, and grows otherwise.
  std::size_t batch_size() const { return batch_; }
  void adapt_batch(std::size_t asked, std::size_t also_served);
  void limit_batch(std::size_t most) { batch_ = std::min(batch_, most); }
  // Forgets the questions.
  void abandon();
  void ask(Values z, Slot start);

  Stage stage_;
  Pool pool_;
  Vector weights_, totals_;
  double correction_ = 0;

 private:
  // A point that lies in no known piece.
  struct Request {
    Vector z;
    Slot start = kNoSlot;
    std::optional<Answer::Kind> kind = std::nullopt;  // Once it is solved.
    std::uint64_t key = 0;
    std::unique_ptr<Piece> piece = nullptr;  // Unless the pool has it.
  };

  void pivot(std::span<Request> requests) const;
  bool take(const Answer& answer, Request& request, Workspace& work) const;
  void finish_round();

  std::vector<Request> requests_;
  Slot latest_ = kNoSlot;  // The basis that was last found.
  std::size_t solved_ = 0;
  std::size_t batch_ = 1;
};

}  // namespace momentlp::recourse
