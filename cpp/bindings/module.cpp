#include <stdexcept>

#include "bindings/convert.hpp"
#include "model/gap.hpp"
#include "model/standard.hpp"

namespace momentlp::bindings {
namespace {

auto& submodules() {
  static std::vector<std::pair<const char*, void (*)(py::module_&)>> list;
  return list;
}

using Floats = const Array<double>&;

py::tuple to_tuple(Standard standard) {
  const double floor = standard.units.cost * cost_floor(standard.problem);
  Problem& p = standard.problem;
  Units& units = standard.units;
  const auto arrays = [](auto&... vectors) {
    return py::make_tuple(to_array(std::move(vectors))...);
  };
  const auto terms = [&](Terms& of) -> py::tuple {
    return arrays(of.starts, of.rows, of.columns, of.values);
  };
  return py::make_tuple(
      arrays(p.c, p.d, p.b, p.x_lower, p.x_upper, p.y_lower, p.y_upper, p.X_lower, p.X_upper),
      py::make_tuple(to_fields(std::move(p.A)), to_fields(std::move(p.D)),
                     to_fields(std::move(p.b_z)), to_fields(std::move(p.d_z)),
                     to_fields(std::move(p.X))),
      terms(p.A_z), p.D_z.values.empty() ? py::tuple() : terms(p.D_z),
      arrays(standard.radius, units.x, units.y, units.row, units.X_row), units.cost, floor);
}

Terms read_terms(const py::handle& terms) {
  return {to_vector<Index>(terms.attr("starts")), to_vector<Index>(terms.attr("rows")),
          to_vector<Index>(terms.attr("columns")), to_vector<double>(terms.attr("values"))};
}

Vector radii_of(Floats lower, Floats upper, Floats mean, Floats deviation) {
  require(
      lower.size() == mean.size() && upper.size() == mean.size() && deviation.size() == mean.size(),
      "the moments differ in size");
  Vector radius(mean.size());
  for (std::size_t j = 0; j < radius.size(); ++j) {
    radius[j] = radius_of(view(lower)[j], view(upper)[j], view(mean)[j], view(deviation)[j]);
  }
  return radius;
}

void bind_standard(py::module_& module) {
  module.attr("FAINT_SLOPE") = kFaintSlope;
  module.def("radius_of", [](Floats lower, Floats upper, Floats mean, Floats deviation) {
    return to_array(radii_of(lower, upper, mean, deviation));
  });
  module.def("standardise", [](const py::handle& data, Floats center, Floats radius) {
    Problem given = to_problem(data);
    return to_tuple(
        without_gil([&] { return standardise(std::move(given), view(center), view(radius)); }));
  });
  module.def("standardise_visibly", [](const py::handle& data, Floats lower, Floats upper,
                                       Floats mean, Floats radius, double faint) {
    const Problem given = to_problem(data);
    return to_tuple(without_gil([&] {
      return standardise_visibly(given, view(lower), view(upper), view(mean), view(radius), faint);
    }));
  });
  module.def("gap_closed", py::vectorize(gap_closed));
}

}  // namespace

Submodule::Submodule(const char* name, void (*bind)(py::module_&)) {
  submodules().emplace_back(name, bind);
}

Csc read_csc(const py::handle& source) {
  const py::object shape = source.attr("shape");
  return {shape[py::int_(0)].cast<Index>(), to_vector<Index>(source.attr("indptr")),
          to_vector<Index>(source.attr("indices")), to_vector<double>(source.attr("data"))};
}

Csc to_csc(const py::handle& source) {
  Csc matrix = read_csc(source);
  matrix.validate();
  return matrix;
}

Problem to_problem(const py::handle& source) {
  const auto vector = [&](const char* name) { return to_vector<double>(source.attr(name)); };
  const auto matrix = [&](const char* name) { return read_csc(source.attr(name)); };
  const py::object D_z = source.attr("D_z"), y_integer = source.attr("y_integer");
  const py::object hidden = source.attr("hidden");
  Problem problem{
      .c = vector("c"),
      .d = vector("d"),
      .b = vector("b"),
      .A = matrix("A"),
      .D = matrix("D"),
      .b_z = matrix("b_z"),
      .d_z = matrix("d_z"),
      .A_z = read_terms(source.attr("A_z")),
      .sense = to_vector<std::int8_t>(source.attr("sense")),
      .x_lower = vector("x_lower"),
      .x_upper = vector("x_upper"),
      .y_lower = vector("y_lower"),
      .y_upper = vector("y_upper"),
      .X = matrix("X"),
      .X_lower = vector("X_lower"),
      .X_upper = vector("X_upper"),
      .integer = to_vector<std::uint8_t>(source.attr("integer")),
      .D_z = py::len(D_z.attr("values")) > 0 ? read_terms(D_z) : Terms(),
      .y_integer =
          py::len(y_integer) > 0 ? to_vector<std::uint8_t>(y_integer) : std::vector<std::uint8_t>(),
      .hidden = py::len(hidden.attr("data")) > 0 ? read_csc(hidden) : Csc(),
  };
  problem.validate();
  return problem;
}

Budget to_budget(const py::handle& control) {
  return {control.attr("threads").cast<int>(), control.attr("remaining")().cast<double>(),
          [control] {
            const py::gil_scoped_acquire held;
            if (PyErr_CheckSignals() != 0) throw py::error_already_set();
            control.attr("expired")();  // Raises if another thread has cancelled the solve.
          }};
}

py::tuple to_fields(Csc matrix) {
  const py::tuple shape = py::make_tuple(matrix.rows, matrix.columns());
  return py::make_tuple(shape, to_array(std::move(matrix.starts)),
                        to_array(std::move(matrix.indices)), to_array(std::move(matrix.values)));
}

}  // namespace momentlp::bindings

PYBIND11_MODULE(_core, module) {
  using namespace momentlp::bindings;
  // A size past our limits is the user's to fix, so it is an InputError.
  py::register_local_exception_translator([](std::exception_ptr failure) {
    try {
      if (failure) std::rethrow_exception(std::move(failure));
    } catch (const std::length_error& error) {
      py::set_error(py::module_::import("momentlp.model.errors").attr("InputError"), error.what());
    }
  });
  bind_standard(module);
  for (const auto& [name, bind] : submodules()) {
    py::module_ submodule = module.def_submodule(name);
    bind(submodule);
  }
}
