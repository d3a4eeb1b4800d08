#include "runtime/budget.hpp"

#include <algorithm>
#include <atomic>
#include <exception>
#include <system_error>
#include <utility>
#include <vector>

namespace momentlp {
namespace {

constexpr double kSecondsBetweenPolls = 0.05;
constexpr int kMostThreads = 1024;

}  // namespace

Budget::Budget(int threads, double seconds, std::function<void()> poll)
    : threads_(std::clamp(threads, 1, kMostThreads)), seconds_(seconds), poll_(std::move(poll)) {}

bool Budget::expired() const {
  const double elapsed = std::chrono::duration<double>(Clock::now() - start_).count();
  if (poll_ && std::this_thread::get_id() == owner_ &&
      elapsed > last_poll_ + kSecondsBetweenPolls) {
    last_poll_ = elapsed;
    poll_();
  }
  return elapsed >= seconds_;
}

void parallel_for(std::size_t count, std::size_t grain, int threads,
                  const std::function<void(std::size_t, std::size_t, int)>& work) {
  grain = std::max<std::size_t>(grain, 1);
  const std::size_t ranges = (count + grain - 1) / grain;
  const auto workers = static_cast<int>(std::min<std::size_t>(ranges, std::max(threads, 1)));
  std::atomic<std::size_t> next{0};
  std::atomic<bool> failed{false};
  std::exception_ptr failure;
  const auto run = [&](int worker) {
    try {
      for (std::size_t range = next++; range < ranges && !failed; range = next++) {
        work(range * grain, std::min(count, (range + 1) * grain), worker);
      }
    } catch (...) {
      if (!failed.exchange(true)) failure = std::current_exception();
    }
  };
  std::vector<std::thread> pool;
  pool.reserve(workers);
  for (int worker = 1; worker < workers; ++worker) {
    try {
      pool.emplace_back(run, worker);
    } catch (const std::system_error&) {
      break;  // The system has no more threads to give: those we have do the work.
    }
  }
  run(0);
  for (std::thread& thread : pool) thread.join();
  if (failure) std::rethrow_exception(failure);
}

}  // namespace momentlp
