#include <algorithm>
#include <cmath>
#include <stdexcept>

#include "recourse/grid.hpp"
#include "support.hpp"

namespace momentlp::testing {
namespace {

using recourse::Block;
using recourse::Cursor;
using recourse::Grid;
using recourse::Range;

TEST_CASE("a grid standardises and sorts the possible outcomes") {
  Grid grid;
  grid.add(Vector{18, 1000, 10}, Vector{0.25, 0, 0.75});
  grid.add(Vector{5, 5}, Vector{0.5, 0.5});
  CHECK(grid.center == Vector{12, 5});
  check_near(grid.radius, Vector{3, 0});
  check_near(grid.blocks[0].values, Vector{-2.0 / 3, 2});
  CHECK(grid.blocks[0].probabilities == Vector{0.75, 0.25});
  check_near(grid.low, Vector{-2.0 / 3, 0});
  check_near(grid.high, Vector{2, 0});
}

TEST_CASE("a joint block keeps each outcome whole, with its probability") {
  Random random(0);
  const Vector values = random.vector(3 * 11, -5, 5), probabilities = random.probabilities(11);
  Grid grid;
  grid.add(values, probabilities);
  const Block& block = grid.blocks[0];
  REQUIRE(std::ranges::is_permutation(block.probabilities, probabilities));
  for (Index at = 0; at < 11; ++at) {
    const auto given = std::ranges::find(probabilities, block.probabilities[at]);
    for (Index j = 0; j < 3; ++j) {
      const double z = grid.center[j] + grid.radius[j] * block.value(at, j);
      CHECK(z == near(values[3 * (given - probabilities.begin()) + j]));
    }
  }
}

TEST_CASE("a block that is no distribution is refused") {
  CHECK_THROWS_AS(Grid().add({}, {}), std::invalid_argument);
  CHECK_THROWS_AS(Grid().add(Vector{1, 2, 3}, Vector{0.5, 0.5}), std::invalid_argument);
  CHECK_THROWS_AS(Grid().add(Vector{1}, Vector{0}), std::invalid_argument);
  CHECK_THROWS_AS(Grid().add(Vector{1, kInfinity}, Vector{0.5, 0.5}), std::invalid_argument);
}

// Compares the cursor with sums over the outcomes of each block's range.
void check_box(const Grid& grid, const Cursor& cursor, const std::vector<Range>& ranges) {
  double probability = 1;
  for (const Range& range : ranges) {
    const Block& block = grid.blocks[range.block];
    const Values weights = Values(block.probabilities).subspan(range.begin, range.size());
    const double mass = sum_of_products(weights, Vector(range.size(), 1));
    probability *= mass;

    Dense deviations(block.width);
    for (Index at = 0; at < block.width; ++at) {
      Vector& z = deviations[at];
      for (Index row = range.begin; row < range.end; ++row) z.push_back(block.value(row, at));
      const double mean = sum_of_products(weights, z) / mass;
      const Index j = block.first + at;
      CHECK(cursor.mean()[j] == near(mean));
      CHECK(cursor.corners()[recourse::lower_corner(j)] == std::ranges::min(z));
      CHECK(cursor.corners()[recourse::upper_corner(j)] == std::ranges::max(z));
      for (Index row = 0; row < range.size(); ++row) {
        z[row] = (z[row] - mean) * std::sqrt(weights[row] / mass);
      }
    }
    Vector covariance;
    for (const Vector& one : deviations) {
      for (const Vector& other : deviations) covariance.push_back(sum_of_products(one, other));
    }
    check_near(cursor.covariance(range.block), covariance);
    const Vector slopes = Random(0).vector(block.width, -1, 1);
    const Vector combined = times(transposed(deviations), slopes);
    CHECK(cursor.variance(range.block, slopes) == near(sum_of_products(combined, combined)));
  }
  CHECK(cursor.probability() / probability == near(1));
}

TEST_CASE("a cursor summarises its box, however it got there") {
  for (unsigned seed = 0; seed < 10; ++seed) {
    CAPTURE(seed);
    Random random(seed);
    Grid grid;
    for (const Index width : {1, 3, 1}) {
      const Vector probabilities = random.probabilities(9);
      grid.add(random.vector(9 * width, -5, 5), probabilities);
    }
    // The prefix sums cannot resolve this tail.
    grid.add(Vector{0, 1, 2, 3, 4}, Vector{0.5, 0.5, 1e-20, 2e-20, 3e-20});
    Cursor cursor(grid), jumper(grid);
    std::vector<std::vector<Range>> boxes{{{0, 0, 9}, {1, 0, 9}, {2, 0, 9}, {3, 0, 5}}};
    for (int step = 0; step < 60; ++step) {
      std::vector<Range> box = boxes.back();
      Range& range = box[random.below(4)];
      if (range.size() > 1) {
        const Index middle = cursor.middle(range.block);
        REQUIRE((range.begin < middle && middle < range.end));
        (random.below(2) == 0 ? range.begin : range.end) = middle;
        cursor.narrow(range);
        boxes.push_back(box);
      } else {
        cursor.widen();
        boxes.pop_back();
      }
      check_box(grid, cursor, boxes.back());
      jumper.go_to(cursor.path());
      check_box(grid, jumper, boxes.back());
    }
  }
}

}  // namespace
}  // namespace momentlp::testing
