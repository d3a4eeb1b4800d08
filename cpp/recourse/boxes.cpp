#include "recourse/boxes.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>
#include <map>
#include <utility>

#include "recourse/box_task.hpp"

namespace momentlp::recourse {
namespace {

// The size of a round, which limits the memory of waiting boxes and the time between two checks of
// the time limit.
constexpr std::size_t kTasksPerRound = 64;
constexpr std::size_t kBoxesPerRound = 128;
// A pass stays on one thread until it has visited this many boxes.
constexpr double kFewBoxes = 2000;

}  // namespace

void BoxStatistics::add_feasible(double probability, double box_mean, double box_squares) {
  if (probability == 0) return;
  const double distance = box_mean - mean, share = probability / (feasible + probability);
  squares += box_squares + distance * distance * feasible * share;
  mean += distance * share;
  feasible += probability;
}

void BoxStatistics::add(const BoxStatistics& other) {
  boxes += other.boxes;
  infeasible += other.infeasible;
  unbounded += other.unbounded;
  add_feasible(other.feasible, other.mean, other.squares);
  open_boxes += other.open_boxes;
  open += other.open;
  open_cost += other.open_cost;
  for (std::size_t j = 0; j < other.open_z.size(); ++j) open_z[j] += other.open_z[j];
}

Boxes::Boxes(Problem problem, Grid grid, Index groups, bool spread)
    : Evaluator(std::move(problem), grid.low, grid.high, true),
      grid_(std::move(grid)),
      spread_(spread) {
  for (Index at = 0; at < std::ssize(grid_.blocks); ++at) {
    const Block& block = grid_.blocks[at];
    bool costs = false, rows = false;
    for (Index j = block.first; j < block.first + block.width; ++j) {
      costs = costs || stage_.moves_costs(j);
      rows = rows || stage_.moves_rows(j);
    }
    if (costs && rows) mixed_.push_back(at);
  }
  divide(groups);
}

// Forms the groups, each of which gets its own cut. Repeatedly halves the box with the greatest
// probability times effect of one z on the data.
void Boxes::divide(Index groups) {
  const Problem& problem = stage_.problem;
  Vector effect(problem.m());
  for (Index j = 0; j < problem.m(); ++j) {
    const auto add = [&](Index, double value) { effect[j] += std::abs(value); };
    problem.b_z.for_each(j, add);
    problem.d_z.for_each(j, add);
    problem.A_z.for_each(j, [&](Index row, Index, double value) { add(row, value); });
  }
  Cursor cursor(grid_);
  std::multimap<double, std::pair<Path, Index>, std::greater<>> by_need;
  const auto enter = [&] {
    double most = 0;
    Index block = -1;
    for (Index j = 0; j < problem.m(); ++j) {
      const double mean = cursor.mean()[j];
      const double reach = std::sqrt((mean - cursor.corners()[lower_corner(j)]) *
                                     (cursor.corners()[upper_corner(j)] - mean));
      if (effect[j] * reach <= most) continue;
      most = effect[j] * reach;
      block = grid_.block_of[j];
    }
    by_need.emplace(most * cursor.probability(), std::pair(cursor.path(), block));
  };
  enter();
  while (std::ssize(by_need) < groups && by_need.begin()->first > 0) {
    const auto [path, block] = by_need.extract(by_need.begin()).mapped();
    cursor.go_to(path);
    const Range range = cursor.range(block);
    const Index middle = cursor.middle(block);
    for (const Range half : {Range{block, range.begin, middle}, Range{block, middle, range.end}}) {
      cursor.narrow(half);
      enter();
      cursor.widen();
    }
  }
  for (const auto& [need, box] : by_need) {
    cursor.go_to(box.first);
    groups_.push_back({box.first, to_index(groups_.size())});
    weights_.push_back(cursor.probability());
  }
}

void Boxes::begin(double threshold) {
  threshold_ = threshold;
  waiting_ = groups_;
  asked_.clear();
  last_asked_ = last_deferred_ = 0;
  statistics_ = {};
  statistics_.open_z.resize(grid_.center.size());
}

void Boxes::proceed(const Budget& budget) {
  const std::size_t count = std::min(waiting_.size(), std::max(kBoxesPerRound, 2 * batch_size()));
  const std::span<Box> boxes = std::span(waiting_).last(count);
  const bool short_pass = statistics_.boxes < kFewBoxes;
  const std::size_t grain = short_pass ? count : (count + kTasksPerRound - 1) / kTasksPerRound;
  std::vector<std::unique_ptr<Task>> tasks((count + grain - 1) / grain);
  parallel_for(count, grain, budget.threads(), [&](std::size_t begin, std::size_t end, int) {
    auto task = std::make_unique<Task>(*this);
    for (std::size_t at = begin; at < end; ++at) task->explore(boxes[at]);
    tasks[begin / grain] = std::move(task);
  });
  waiting_.resize(waiting_.size() - count);

  std::vector<Box> missed;
  for (const std::unique_ptr<Task>& task : tasks) {
    task->sums.add_to(totals_, correction_);
    statistics_.add(task->statistics);
    for (const auto& [group, slot] : task->group_pieces) groups_[group].hint = slot;
    std::ranges::move(task->unfinished, std::back_inserter(waiting_));
    std::ranges::move(task->missed, std::back_inserter(missed));
  }
  if (last_deferred_ > 0) {
    const auto again = static_cast<std::size_t>(std::ranges::count(missed, true, &Box::deferred));
    adapt_batch(last_asked_, last_deferred_ - std::min(again, last_deferred_));
  }
  last_asked_ = std::min(batch_size(), missed.size());
  last_deferred_ = missed.size() - last_asked_;
  if (missed.empty()) return;
  Cursor cursor(grid_);
  for (std::size_t at = 0; at < missed.size(); ++at) {
    if (at == asked_.size() * missed.size() / last_asked_) {
      cursor.go_to(missed[at].path);
      ask(cursor.mean(), missed[at].hint);
      asked_.push_back(std::move(missed[at]));
    } else {
      missed[at].deferred = true;
      waiting_.push_back(std::move(missed[at]));
    }
  }
}

void Boxes::accept(std::span<const Slot> slots) {
  for (std::size_t at = 0; at < slots.size(); ++at) {
    asked_[at].hint = slots[at];
    asked_[at].solved = true;
    waiting_.push_back(std::move(asked_[at]));
  }
  asked_.clear();
}

}  // namespace momentlp::recourse
