#include "recourse/box_task.hpp"

#include <algorithm>
#include <cmath>
#include <iterator>

#include "model/tolerances.hpp"

namespace momentlp::recourse {
namespace {

constexpr double kBoxesPerSearch = 2048;
constexpr std::size_t kMissesPerSearch = 8;
constexpr std::size_t kDeepestSearch = 200;

// Returns covariance * table', where the covariance of the z in a box is block diagonal.
Vector covariance_times_transpose(const Grid& grid, const Cursor& cursor, const Vector& table) {
  const std::size_t m = grid.center.size(), rows = table.size() / std::max<std::size_t>(m, 1);
  Vector product(table.size());
  for (Index at = 0; at < std::ssize(grid.blocks); ++at) {
    if (cursor.range(at).size() == 1) continue;
    const std::size_t first = grid.blocks[at].first, end = first + grid.blocks[at].width;
    const Vector covariance = cursor.covariance(at);
    auto entry = covariance.begin();
    for (std::size_t i = first; i < end; ++i) {
      for (std::size_t j = first; j < end; ++j, ++entry) {
        for (std::size_t row = 0; row < rows; ++row) {
          product[i * rows + row] += *entry * table[row * m + j];
        }
      }
    }
  }
  return product;
}

}  // namespace

Boxes::Task::Task(const Boxes& evaluator)
    : sums(evaluator.stage_.problem.n()),
      evaluator_(evaluator),
      pool_(evaluator.pool_),
      cursor_(evaluator.grid_),
      work_(evaluator.stage_) {
  statistics.open_z.resize(evaluator.grid_.center.size());
}

void Boxes::Task::explore(const Box& box) {
  box_ = &box;
  last_box_ = statistics.boxes + kBoxesPerSearch;
  last_miss_ = missed.size() + kMissesPerSearch;
  cursor_.go_to(box.path);
  if (box.solved && box.hint == kNoSlot) {
    statistics.unbounded += std::max(cursor_.probability(), std::numeric_limits<double>::min());
  } else {
    visit(box.hint, nullptr, box.solved);
  }
}

// Evaluates or splits the cursor's box, trying the piece `hint` first. If `known` is given, it
// lists the conditions of that piece that failed in the parent box; no others can fail here.
void Boxes::Task::visit(Slot hint, const Run* known, bool solved) {
  const std::size_t depth = cursor_.path().size() - box_->path.size();
  if (statistics.boxes >= last_box_ || missed.size() >= last_miss_ || depth > kDeepestSearch) {
    unfinished.push_back(here(hint));
    return;
  }
  ++statistics.boxes;
  for (const Index block : evaluator_.mixed_) {
    if (cursor_.range(block).size() == 1) continue;
    descend({block, cursor_.middle(block)}, hint, nullptr);
    return;
  }

  const std::size_t begin = broken_.size();
  Slot slot = hint;
  if (!pool_.has(hint) || !scan(pool_[hint], known, solved)) {
    Guess guess;
    slot = search(guess);
    if (slot == kNoSlot) {
      missed.push_back(here(pool_.has(hint) ? hint : guess.slot));
      missed.back().deferred = depth == 0 && box_->deferred;
      return;
    }
  }
  pool_.touch(slot);
  if (cursor_.path().size() == evaluator_.groups_[box_->group].path.size()) {
    group_pieces.emplace_back(box_->group, slot);
  }
  const Run run{begin, broken_.size()};
  const bool whole = run.begin == run.end;
  const bool unlikely = evaluator_.threshold_ > 0 && cursor_.probability() <= evaluator_.threshold_;
  if (whole || (unlikely && !evaluator_.probing_)) {
    count(pool_[slot], !whole);
  } else {
    descend(choose(pool_[slot], run, unlikely), slot, solved ? nullptr : &run);
  }
  broken_.resize(begin);
}

// Appends to broken_ the piece's conditions that fail somewhere in the box. If one fails at the
// box's mean, appends none and returns false. That test is skipped if `solved`, since HiGHS has
// then returned this piece at the mean, within its own tolerance.
bool Boxes::Task::scan(const Piece& piece, const Run* known, bool solved) {
  const double* corners = cursor_.corners().data();
  const std::size_t listed = broken_.size();
  const std::size_t count = known ? known->end - known->begin : piece.conditions().size();
  for (std::size_t at = 0; at < count; ++at) {
    const Index index = known ? broken_[known->begin + at].condition : static_cast<Index>(at);
    const Condition& condition = piece.conditions()[index];
    double least = condition.offset;
    for (const Term& term : piece.terms(condition)) least += term.value * corners[term.corner];
    if (least >= -kBasisFeasibility) continue;
    const double at_mean = piece.margin(condition, cursor_.mean());
    if (at_mean < -kBasisFeasibility && !solved) {
      broken_.resize(listed);
      return false;
    }
    if (at_mean >= -kBasisFeasibility || least < at_mean - kBasisFeasibility) {
      broken_.push_back({index, least, at_mean});
    }
  }
  return true;
}

// Returns the piece that holds the box's mean, having scanned it, or kNoSlot.
Slot Boxes::Task::search(Guess& guess) {
  const Shortlist& list = pool_.all();
  work_.scores.resize(list.bases.size());
  const double greatest = list.score(cursor_.mean(), work_.scores.data());
  const auto holds = [&](Slot slot) {
    return pool_.has(slot) && scan(pool_[slot], nullptr, false);
  };
  return pool_.search(list, work_.scores.data(), 1, greatest, guess, holds);
}

// Chooses where to split: on the condition that fails on the largest share of the box, along the z
// whose term in it varies most.
Boxes::Task::Split Boxes::Task::choose(const Piece& piece, Run run, bool worse_only) const {
  const Broken* worst = &broken_[run.begin];
  double most = -kInfinity;
  for (std::size_t at = run.begin; at < run.end; ++at) {
    const Broken& broken = broken_[at];
    const double share = -broken.least / (broken.at_mean - broken.least);
    if (share <= most) continue;
    most = share;
    worst = &broken;
  }
  const std::span<const Term> terms = piece.terms(piece.conditions()[worst->condition]);
  const Term& term = *std::ranges::max_element(
      terms, {}, [&](const Term& of) { return std::abs(of.value) * cursor_.width(of.j()); });
  const Index block = evaluator_.grid_.block_of[term.j()];
  const Range range = cursor_.range(block);
  if (worse_only) return {block, cursor_.middle(block), term.value > 0, term.value < 0};
  if (evaluator_.grid_.blocks[block].width == 1) {
    // If the condition holds on at least a quarter of the range, that part is split off.
    const double edge = cursor_.corners()[term.corner] - worst->least / term.value;
    const Index at = cursor_.first_above(block, edge);
    const Index safe = term.value > 0 ? range.end - at : at - range.begin;
    if (std::int64_t{4} * safe >= range.size() && safe < range.size()) return {block, at};
  }
  return {block, cursor_.middle(block)};
}

void Boxes::Task::descend(Split split, Slot hint, const Run* known) {
  const Range range = cursor_.range(split.block);
  for (const Range part :
       {Range{split.block, range.begin, split.at}, Range{split.block, split.at, range.end}}) {
    if (!(part.begin == range.begin ? split.lower : split.upper)) continue;
    cursor_.narrow(part);
    visit(hint, known, false);
    cursor_.widen();
  }
}

void Boxes::Task::count(const Piece& piece, bool open) {
  const double probability = cursor_.probability();
  const Vector& mean = cursor_.mean();
  if (open) {
    ++statistics.open_boxes;
    statistics.open += probability;
    for (std::size_t j = 0; j < mean.size(); ++j) statistics.open_z[j] += probability * mean[j];
  }
  if (piece.is_ray()) {
    statistics.infeasible += std::max(probability, std::numeric_limits<double>::min());
    return;
  }
  const std::span<double> row = sums.of(box_->group);
  const double priced = piece.price(evaluator_.stage_, mean, probability, row.subspan(1), work_);
  row[0] += probability * priced;
  const double cost = piece.primal_cost(evaluator_.stage_, mean, priced, work_);
  sums.correction += probability * (cost - priced);
  if (open) statistics.open_cost += probability * cost;
  statistics.add_feasible(probability, cost,
                          evaluator_.spread_ ? probability * variance(piece) : 0);
}

// In a box the cost is linear in the z of the rows, linear in the z of the costs, and has their
// products. These three parts are uncorrelated.
double Boxes::Task::variance(const Piece& piece) {
  const Stage& stage = evaluator_.stage_;
  const Grid& grid = evaluator_.grid_;
  const Vector slopes = piece.cost_slopes(stage, cursor_.mean(), work_);
  double sum = 0;
  for (Index at = 0; at < std::ssize(grid.blocks); ++at) {
    const Values own = Values(slopes).subspan(grid.blocks[at].first, grid.blocks[at].width);
    if (std::ranges::any_of(own, [](double slope) { return slope != 0; })) {
      sum += cursor_.variance(at, own);
    }
  }
  if (!stage.random_costs()) return sum;
  const Vector curvature = piece.cost_curvature(stage, work_);
  const Vector weighted = covariance_times_transpose(
      grid, cursor_, covariance_times_transpose(grid, cursor_, curvature));
  for (std::size_t at = 0; at < curvature.size(); ++at) sum += curvature[at] * weighted[at];
  return sum;
}

}  // namespace momentlp::recourse
