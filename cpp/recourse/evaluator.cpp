#include "recourse/evaluator.hpp"

#include <algorithm>
#include <utility>

namespace momentlp::recourse {
namespace {

constexpr std::size_t kLargestBatch = 256;
// Rows and columns, over all the LPs of one batch.
constexpr std::size_t kLargestBatchEntries = 2'000'000;
constexpr std::size_t kAnswersPerTask = 16;

}  // namespace

void Sums::add_to(Vector& totals, double& total_correction) const {
  total_correction += correction;
  for (std::size_t row = 0; row < groups_.size(); ++row) {
    for (std::size_t at = 0; at < width_; ++at) {
      totals[groups_[row] * width_ + at] += table_[kMargin + row * width_ + at];
    }
  }
}

Evaluator::Evaluator(Problem problem, Vector low, Vector high, bool mapped)
    : stage_(std::move(problem), std::move(low), std::move(high)), pool_(stage_, mapped) {}

void Evaluator::start(Values x, double threshold, int threads) {
  stage_.move_to(x);
  pool_.move(threads);
  totals_.assign(weights_.size() * (x.size() + 1), 0);
  correction_ = 0;
  abandon();
  begin(threshold);
}

void Evaluator::abandon() {
  questions_.clear();
  starts_.clear();
}

void Evaluator::advance(const Budget& budget) {
  require(starts_.empty(), "the evaluator waits for answers");
  if (!done()) proceed(budget);
}

void Evaluator::adapt_batch(std::size_t asked, std::size_t also_served) {
  const std::size_t most =
      std::clamp<std::size_t>(kLargestBatchEntries / (stage_.cost.size() + 1), 1, kLargestBatch);
  if (also_served > 4 * asked) {
    batch_ = std::max<std::size_t>(batch_ / 2, 1);
  } else if (asked == batch_) {
    batch_ = std::min(2 * batch_, most);
  }
}

void Evaluator::ask(Values z, Slot start) {
  questions_.insert(questions_.end(), z.begin(), z.end());
  starts_.push_back(pool_.has(start) && !pool_[start].is_ray() ? start : kNoSlot);
}

std::optional<std::vector<Slot>> Evaluator::resolve(std::span<const Answer> answers, int threads) {
  require(answers.size() == starts_.size() && !answers.empty(), "each question needs an answer");
  pool_.open_round();
  const std::size_t m = stage_.low.size();
  std::vector<std::unique_ptr<Piece>> pieces(answers.size());
  std::vector<std::uint64_t> keys(answers.size());
  std::atomic<bool> refuted{false};
  const auto examine = [&](std::size_t at, Workspace& work) {
    const Answer& answer = answers[at];
    const Piece* piece = nullptr;
    if (answer.kind == Answer::kInfeasible) {
      pieces[at] = Piece::of_ray(answer.ray, answer.reach);
    } else {
      keys[at] = Piece::key_of(stage_, answer.basics, answer.y);
      const Slot known = pool_.find_key(keys[at]);
      if (known == kNoSlot) pieces[at] = Piece::of_basis(stage_, answer.basics, answer.y, work);
      piece = known == kNoSlot ? pieces[at].get() : &pool_[known];
      const Values z = Values(questions_).subspan(at * m, m);
      if (piece == nullptr || !piece->confirms(stage_, z, work)) refuted = true;
    }
    if (pieces[at]) pieces[at]->move(stage_, pool_.mapped(), work);
  };
  parallel_for(answers.size(), kAnswersPerTask, threads,
               [&](std::size_t begin, std::size_t end, int) {
                 Workspace work(stage_);
                 for (std::size_t at = begin; at < end; ++at) {
                   if (answers[at].kind != Answer::kUnbounded) examine(at, work);
                 }
               });
  if (refuted) return std::nullopt;

  std::vector<Slot> slots(answers.size(), kNoSlot);
  for (std::size_t at = 0; at < answers.size(); ++at) {
    if (answers[at].kind == Answer::kUnbounded) continue;
    if (answers[at].kind == Answer::kOptimal) slots[at] = pool_.find_key(keys[at]);
    if (slots[at] == kNoSlot) slots[at] = pool_.add(std::move(pieces[at]), keys[at]);
    pool_.recall(slots[at]);
  }
  accept(slots);
  abandon();
  return slots;
}

}  // namespace momentlp::recourse
