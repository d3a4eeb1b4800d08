#include "bindings/convert.hpp"
#include "piecewise/check.hpp"
#include "piecewise/master.hpp"

namespace momentlp::bindings {
namespace {

using Floats = const Array<double>&;

Vector field(const py::handle& source, const char* name) {
  return to_vector<double>(source.attr(name));
}

Grid to_grid(const py::handle& grid) {
  return {to_vector<Index>(grid.attr("starts")),
          field(grid, "nodes"),
          field(grid, "center"),
          field(grid, "mean"),
          field(grid, "std"),
          Risk{grid.attr("tail").cast<double>(), grid.attr("weight").cast<double>()}};
}

py::tuple check(const py::handle& data, const py::handle& standard, const py::handle& given_grid,
                Floats x, Floats intercept, const py::handle& given_slopes, int threads) {
  const Problem problem = to_problem(data);
  const Grid grid = to_grid(given_grid);
  const Units units{field(standard, "x_unit"), field(standard, "y_unit"),
                    field(standard, "row_unit"), field(standard, "X_row_unit"),
                    standard.attr("cost_unit").cast<double>()};
  const Vector radius = field(standard, "radius");
  const Csc slopes = to_csc(given_slopes);
  PiecewiseCheck found = without_gil([&] {
    return check_piecewise(problem, grid, units, radius, view(x), view(intercept), slopes, threads);
  });
  return py::make_tuple(found.cost, found.violation, to_array(std::move(found.row_excess)));
}

std::unique_ptr<PiecewiseMaster> new_master(const py::handle& data, const py::handle& given_grid,
                                            const py::handle& given_support) {
  Problem problem = to_problem(data);
  Grid grid = to_grid(given_grid);
  Csc support = to_csc(given_support);
  return without_gil([&] {
    return std::make_unique<PiecewiseMaster>(std::move(problem), std::move(grid),
                                             std::move(support));
  });
}

py::tuple take_program(PiecewiseMaster& master) {
  ConeProgram program = without_gil([&] { return master.take_program(); });
  return py::make_tuple(to_array(std::move(program.c)), to_fields(std::move(program.G)),
                        to_array(std::move(program.h)), program.linear,
                        to_fields(std::move(program.A)), to_array(std::move(program.b)));
}

py::tuple duals(const PiecewiseMaster& master, Floats primal, Floats equalities, Floats cones) {
  PiecewiseMaster::Duals d = master.duals(view(primal), view(equalities), view(cones));
  const auto arrays = [](auto&... vectors) {
    return py::make_tuple(to_array(std::move(vectors))...);
  };
  return arrays(d.row, d.X_row, d.y_lower, d.y_upper, d.weight, d.block, d.by_node, d.by_mean,
                d.by_variance);
}

void bind(py::module_& module) {
  module.def("check_piecewise", &check);
  py::class_<PiecewiseMaster>(module, "PiecewiseMaster")
      .def(py::init(&new_master))
      .def("take_program", &take_program)
      .def("slopes", [](const PiecewiseMaster& self,
                        Floats primal) { return to_fields(self.slopes(view(primal))); })
      .def("duals", &duals);
}

const Submodule submodule{"piecewise", bind};

}  // namespace
}  // namespace momentlp::bindings
