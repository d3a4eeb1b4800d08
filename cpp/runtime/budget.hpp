#pragma once

#include <chrono>
#include <cstddef>
#include <functional>
#include <thread>

#include "linalg/sparse.hpp"

namespace momentlp {

// The threads and the time that a call may use.
class Budget {
 public:
  Budget() = default;
  // `poll` throws when the user has asked to stop.
  Budget(int threads, double seconds, std::function<void()> poll);

  int threads() const { return threads_; }

  // Whether the time is up. On the thread that made the budget, it also polls now and then, and so
  // may throw. Costs one reading of the clock.
  bool expired() const;

 private:
  using Clock = std::chrono::steady_clock;

  int threads_ = 1;
  double seconds_ = kInfinity;
  std::function<void()> poll_;
  Clock::time_point start_ = Clock::now();
  std::thread::id owner_ = std::this_thread::get_id();
  mutable double last_poll_ = 0;
};

// Calls work(begin, end, worker) on consecutive ranges of `grain` items that cover [0, count), with
// worker < threads. The ranges do not depend on the number of threads. The caller is worker 0, a
// single range starts no thread, and the first exception stops the rest and is rethrown.
void parallel_for(std::size_t count, std::size_t grain, int threads,
                  const std::function<void(std::size_t, std::size_t, int)>& work);

}  // namespace momentlp
