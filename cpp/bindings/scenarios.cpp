#include <algorithm>

#include "bindings/convert.hpp"
#include "scenarios/product.hpp"

namespace momentlp::bindings {
namespace {

using scenarios::Affine;
using scenarios::Points;
using scenarios::Stages;

Points to_points(const Array<double>& table) {
  require(table.ndim() == 2, "a table of z needs two dimensions");
  return {view(table), static_cast<std::size_t>(table.shape(0)),
          static_cast<std::size_t>(table.shape(1))};
}

Points to_points(const Stages& stages, const Array<double>& table) {
  const Points z = to_points(table);
  require(std::cmp_equal(z.width, stages.problem.m()), "z needs a column for each z");
  to_index(z.count);
  return z;
}

// The rows of b, d and the entries of A. One that is the same in every scenario has a single row.
struct Tables {
  Tables(const Stages& stages, std::size_t count) {
    for (const Affine* map : {&stages.b, &stages.d, &stages.A}) {
      Array<double> table({map->varies() ? count : 1, map->size()});
      if (map->varies()) {
        outputs.push_back({map, table.mutable_data()});
      } else {
        std::ranges::copy(map->constant(), table.mutable_data());
      }
      arrays.append(table);
    }
  }

  py::list arrays;
  std::vector<scenarios::Output> outputs;
};

py::list at_points(const Stages& stages, const Array<double>& table) {
  const Points z = to_points(stages, table);
  const Tables tables(stages, z.count);
  without_gil([&] {
    for (const auto& [map, rows] : tables.outputs) {
      for (std::size_t s = 0; s < z.count; ++s) map->evaluate(z[s], rows + s * map->size());
    }
  });
  return tables.arrays;
}

// A row for each z, with the entries of `recourse_pattern`.
Array<double> recourse_entries(const Stages& stages, const Array<double>& table) {
  const Points z = to_points(stages, table);
  Array<double> entries({z.count, stages.D.size()});
  double* const rows = entries.mutable_data();
  without_gil([&] {
    for (std::size_t s = 0; s < z.count; ++s) stages.D.evaluate(z[s], rows + s * stages.D.size());
  });
  return entries;
}

// A distribution's blocks, held and not copied.
struct Product {
  explicit Product(const py::iterable& blocks) {
    for (const py::handle block : blocks) {
      const Points outcomes = to_points(held.emplace_back(block.attr("values")));
      const Values probabilities = view(held.emplace_back(block.attr("probabilities")));
      require(probabilities.size() == outcomes.count, "each outcome needs a probability");
      factors.push_back({outcomes, probabilities});
      m += outcomes.width;
    }
    require(!factors.empty(), "a product needs a block");
  }

  std::vector<Array<double>> held;
  std::vector<scenarios::Factor> factors;
  std::size_t m = 0;
};

py::tuple of_product(const Stages& stages, const Product& product, const py::iterable& first,
                     std::size_t count) {
  const auto& factors = product.factors;
  const std::size_t m = product.m;
  require(std::cmp_equal(m, stages.problem.m()), "the blocks must cover z");
  scenarios::Digits digits;
  for (const py::handle digit : first) digits.push_back(digit.cast<std::size_t>());
  const auto below = [](std::size_t digit, const auto& of) { return digit < of.outcomes.count; };
  require(std::ranges::equal(digits, factors, below), "each block needs a digit below its size");
  Array<double> probabilities(to_index(count));
  Array<double> z({count, m});
  const Tables tables(stages, count);
  const std::span<double> weights(probabilities.mutable_data(), count);
  double* const points = z.mutable_data();
  without_gil([&] {
    scenarios::fill_product(factors, digits, count, points, tables.outputs);
    scenarios::fill_probabilities(factors, digits, weights);
  });
  return py::make_tuple(z, probabilities, tables.arrays);
}

void bind(py::module_& module) {
  py::class_<Product>(module, "Product").def(py::init<const py::iterable&>());
  py::class_<Stages>(module, "Stages")
      .def(py::init([](const py::handle& data) { return Stages(to_problem(data)); }))
      .def("pattern", [](const Stages& stages) { return to_fields(stages.pattern); })
      .def("recourse_pattern",
           [](const Stages& stages) { return to_fields(stages.recourse_pattern); })
      .def("recourse_entries", &recourse_entries)
      .def("at", &at_points)
      .def("product", &of_product)
      .def("extensive_matrix", [](const Stages& stages, const Array<double>& table) {
        const Points z = to_points(stages, table);
        return to_fields(without_gil([&] { return scenarios::extensive_matrix(stages, z); }));
      });
  module.def("block_diagonal", [](const py::handle& source, std::size_t count) {
    const Csc matrix = to_csc(source);
    return to_fields(without_gil([&] { return scenarios::block_diagonal(matrix, count); }));
  });
}

const Submodule submodule{"scenarios", bind};

}  // namespace
}  // namespace momentlp::bindings
