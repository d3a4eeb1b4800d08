#pragma once

#include <utility>

#include "batch/ranking.hpp"
#include "runtime/budget.hpp"

namespace momentlp::batch {

// Serves items from a pool on one thread. At an item that the pool misses it stops, so that the
// caller can solve that item's LP and hand back what it found.
class Server {
 public:
  enum class Lesson : std::uint8_t { kServed, kRowsAdded, kNothing };

  Server(std::shared_ptr<Pool> pool, Tolerances tolerances);

  // The tables must stay alive until the next `start`.
  void start(const Tables& tables, Indices positions);
  // The position of the next miss, or -1 at the end or once the time is up. Items that do not fit
  // the pool's frame are passed over.
  Index advance(const Budget& budget);

  // How many items it has answered in all.
  std::size_t served() const { return served_; }

  // The rest are about the latest miss.

  // Whether the LP has rows enough to try, and is still small enough to pay.
  bool has_lp() const { return lp_.has_value(); }
  // Changes whenever the LP does.
  Index lp_version() const { return lp_version_; }
  const SharedLp& lp() const;
  LpNumbers lp_numbers() const;
  Lesson learn_basis(std::span<const Index> basic, Values values);
  Lesson learn_ray(Values ray);
  // Brings into the LP the rows that bind at an optimum that was found some other way.
  void learn_rows(const Decision& optimum);

  Answers take_answers() { return std::exchange(answers_, {}); }
  Indices take_infeasible() { return std::exchange(infeasible_, {}); }

 private:
  bool serve(const SharedRegion& region);
  bool serve_from_pool();
  Lesson adopt(Region found);
  bool keep(const Indices& rows, std::size_t most);
  double amount_scale() const;
  void require_miss() const { require(position_ >= 0, "there is no item in hand"); }

  std::shared_ptr<Pool> pool_;
  Tolerances tolerances_;
  Item item_;
  Prover prover_;
  Ranking ranking_;
  SharedRegion latest_;  // Neighbours in a sweep share a region.
  double hit_rate_ = 1;  // Of the recent searches.
  std::size_t skipped_ = 0;
  std::size_t served_ = 0;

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
