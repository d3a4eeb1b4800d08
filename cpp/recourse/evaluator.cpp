#include "recourse/evaluator.hpp"

#include <algorithm>
#include <utility>

namespace momentlp::recourse {
namespace {

constexpr std::size_t kLargestBatch = 256;
// Rows and columns, over all the LPs of one batch.
constexpr std::size_t kLargestBatchEntries = 2'000'000;
constexpr std::size_t kRequestsPerTask = 16;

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
  if (solved_ == 0 || !std::ranges::equal(x, stage_.x)) {
    stage_.move_to(x);
    pool_.move(threads);
  }
  totals_.assign(weights_.size() * (x.size() + 1), 0);
  correction_ = 0;
  abandon();
  begin(threshold);
}

void Evaluator::abandon() { requests_.clear(); }

void Evaluator::advance(const Budget& budget) {
  require(requests_.empty(), "the evaluator waits for answers");
  if (!done()) proceed(budget);
  if (requests_.empty()) return;
  pool_.open_round();
  parallel_for(requests_.size(), kRequestsPerTask, budget.threads(),
               [&](std::size_t begin, std::size_t end, int) {
                 if (!budget.expired()) pivot(std::span(requests_).subspan(begin, end - begin));
               });
  if (questions().empty()) finish_round();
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

void Evaluator::ask(Values z, Slot start) { requests_.push_back({{z.begin(), z.end()}, start}); }

std::vector<Values> Evaluator::questions() const {
  std::vector<Values> points;
  for (const Request& request : requests_) {
    if (!request.kind) points.emplace_back(request.z);
  }
  return points;
}

void Evaluator::pivot(std::span<Request> requests) const {
  const auto is_basis = [&](Slot slot) { return pool_.has(slot) && !pool_[slot].is_ray(); };
  SlackForm lp = static_cast<const SlackForm&>(stage_);
  Pivots pivots(lp);
  Workspace work(stage_);
  Vector y(stage_.problem.k());
  for (Request& request : requests) {
    const Slot start = is_basis(request.start) ? request.start : latest_;
    if (!is_basis(start)) continue;
    stage_.rhs_at(request.z, lp.rhs);
    if (stage_.random_costs()) stage_.costs_at(request.z, lp.cost);
    if (!pivots.improve(pool_[start].sides(), &pool_[start].factor())) continue;
    Answer answer{Answer::kOptimal, {}, y, {}};
    answer.basics.reserve(lp.rhs.size());
    for (Index variable = 0; variable < lp.matrix.columns(); ++variable) {
      const Side side = pivots.sides()[variable];
      if (side == kBasic) answer.basics.push_back(variable);
      if (variable < stage_.problem.k()) y[variable] = lp.level(variable, side);
    }
    take(answer, request, work);
  }
}

// Whether the answer passes the check, and so solves the request.
bool Evaluator::take(const Answer& answer, Request& request, Workspace& work) const {
  std::unique_ptr<Piece> piece;
  if (answer.kind == Answer::kInfeasible) {
    piece = Piece::of_ray(answer.ray, answer.reach);
  } else if (answer.kind == Answer::kOptimal) {
    request.key = Piece::key_of(stage_, answer.basics, answer.y);
    const Slot known = pool_.find_key(request.key);
    if (known == kNoSlot) piece = Piece::of_basis(stage_, answer.basics, answer.y, work);
    const Piece* basis = known == kNoSlot ? piece.get() : &pool_[known];
    if (basis == nullptr || !basis->confirms(stage_, request.z, work)) return false;
  }
  if (piece) piece->move(stage_, pool_.mapped(), work);
  request.piece = std::move(piece);
  request.kind = answer.kind;
  return true;
}

bool Evaluator::resolve(std::span<const Answer> answers) {
  require(answers.size() == questions().size() && !answers.empty(),
          "each question needs an answer");
  Workspace work(stage_);
  std::vector<Request*> open;
  for (Request& request : requests_) {
    if (!request.kind) open.push_back(&request);
  }
  for (std::size_t at = 0; at < open.size(); ++at) {
    if (take(answers[at], *open[at], work)) continue;
    for (Request* request : open) request->kind.reset();
    return false;
  }
  finish_round();
  return true;
}

void Evaluator::finish_round() {
  std::vector<Slot> slots;
  for (Request& request : requests_) {
    const bool optimal = request.kind == Answer::kOptimal;
    Slot slot = optimal ? pool_.find_key(request.key) : kNoSlot;
    if (slot == kNoSlot && request.piece) slot = pool_.add(std::move(request.piece), request.key);
    if (slot != kNoSlot) pool_.recall(slot);
    if (optimal) latest_ = slot;
    slots.push_back(slot);
  }
  solved_ += slots.size();
  accept(slots);
  abandon();
}

}  // namespace momentlp::recourse
