#include "recourse/scenario_list.hpp"

#include <cmath>
#include <iterator>
#include <numeric>

namespace momentlp::recourse {

ScenarioList::ScenarioList(const Problem& problem, Values z, Values probabilities, Keep keep)
    : m_(problem.m()), k_(problem.k()), keep_(keep), z_(z), probabilities_(probabilities) {
  require(z.size() == to_index(probabilities.size()) * m_, "z needs a row for each probability");
}

Vector ScenarioList::regroup(Index count, Index groups) {
  require(groups >= 1 && groups <= count && count <= std::ssize(probabilities_),
          "each group needs a scenario");
  other_weights_.clear();
  group_of_.resize(count);
  scale_ = 1 / std::accumulate(probabilities_.begin(), probabilities_.begin() + count, 0.0);
  if (count == std::ssize(probabilities_)) scale_ = 1;
  Vector weights(groups);
  for (Index scenario = 0; scenario < count; ++scenario) {
    group_of_[scenario] = static_cast<Index>(std::int64_t{scenario} * groups / count);
    weights[group_of_[scenario]] += weight_of(scenario);
  }
  return weights;
}

void ScenarioList::reweigh(Values weights) {
  require(weights.empty() || weights.size() == group_of_.size(), "each scenario needs a weight");
  other_weights_.assign(weights.begin(), weights.end());
}

void ScenarioList::forget_results() {
  cut_short_ = false;
  if (keep_ != kSums) costs_.assign(probabilities_.size(), std::nan(""));
  if (keep_ == kDecisions) decisions_.assign(costs_.size() * k_, std::nan(""));
}

}  // namespace momentlp::recourse
