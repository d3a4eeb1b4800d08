#pragma once

#include <utility>

#include "batch/ranking.hpp"
#include "runtime/budget.hpp"

namespace momentlp::batch {

// Solves items from a pool's known bases, on one thread. It stops at an item that none of them
// solves (a miss), so that the caller can solve that item's LP and hand back its basis or ray.
class PoolSolver {
 public:
  enum class Step : std::uint8_t { kSolved, kRowsAdded, kUnsolved };

  PoolSolver(std::shared_ptr<Pool> pool, Tolerances tolerances);

  // The tables must stay alive until the next `start`.
  void start(const Tables& tables, Indices positions);
  // The position of the next miss, or -1 at the end or once the time is up. Items that do not fit
  // the pool's frame are passed over.
  Index advance(const Budget& budget);

  // How many items it has answered in all.
  std::size_t solved() const { return solved_; }

  // The rest are about the latest miss.

  // Whether the LP has any rows, and is small enough to be faster than a single solve.
  bool has_lp() const { return lp_.has_value(); }
  // Changes whenever the LP does.
  Index lp_version() const { return lp_version_; }
  const SharedLp& lp() const;
  LpNumbers lp_numbers() const;
  Step add_basis(std::span<const Index> basic, Values values);
  Step add_ray(Values ray);
  // Brings into the LP the rows that bind at an optimum that was found some other way.
  void add_binding_rows(const Decision& optimum);

  Answers take_answers() { return std::exchange(answers_, {}); }
  Indices take_infeasible() { return std::exchange(infeasible_, {}); }

 private:
  bool solve_by(const SharedRegion& region);
  bool solve_from_pool();
  Step add_region(Region found);
  bool keep(const Indices& rows, std::size_t most);
  double amount_scale() const;
  void require_miss() const { require(position_ >= 0, "there is no current item"); }

  std::shared_ptr<Pool> pool_;
  Tolerances tolerances_;
  Item item_;
  Prover prover_;
  Ranking ranking_;
  std::size_t solved_ = 0;

  Indices kept_;
  std::optional<SharedLp> lp_;
  Index lp_version_ = 0;

  Tables tables_;
  Indices positions_;
  std::size_t next_ = 0;
  Index position_ = -1;
  Vector parameters_;
  Decision decision_;
  Prices prices_;
  Answers answers_;
  Indices infeasible_;
};

}  // namespace momentlp::batch
