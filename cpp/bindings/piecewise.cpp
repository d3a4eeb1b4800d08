#include "bindings/convert.hpp"
#include "piecewise/check.hpp"
#include "piecewise/master.hpp"
#include "piecewise/pricer.hpp"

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
  return arrays(d.row, d.X_row, d.weight, d.by_node, d.by_mean, d.by_variance);
}

template <class Made>
std::unique_ptr<Made> on_blocks(const py::handle& data, const py::handle& grid,
                                const py::handle& blocks) {
  return std::make_unique<Made>(
      to_problem(data), to_grid(grid),
      Blocks{to_vector<Index>(blocks.attr("owner")), to_vector<Index>(blocks.attr("scale")),
             to_csc(blocks.attr("rhs"))});
}

py::tuple take_changes(ProposalMaster& master) {
  LpChanges lp = master.take_changes();
  return py::make_tuple(to_array(std::move(lp.cost)), to_array(std::move(lp.lower)),
                        to_array(std::move(lp.upper)), to_fields(std::move(lp.columns)),
                        to_array(std::move(lp.row_lower)), to_array(std::move(lp.row_upper)),
                        to_fields(std::move(lp.rows)));
}

void bind_proposals(py::module_& module) {
  using Self = ProposalMaster;
  py::class_<Self>(module, "ProposalMaster")
      .def(py::init(&on_blocks<Self>))
      .def("take_changes", &take_changes)
      .def("expect_binding", [](Self& self, Floats prices) { self.expect_binding(view(prices)); })
      .def("y_at_center",
           [](const Self& self, Floats primal) { return to_array(self.y_at_center(view(primal))); })
      .def("add_margins", [](Self& self, Floats primal) { return self.add_margins(view(primal)); })
      .def("take_shortfall",
           [](Self& self, Floats primal) { return self.take_shortfall(view(primal)); })
      .def("add_cuts", [](Self& self, Floats primal,
                          double allowed) { return self.add_cuts(view(primal), allowed); })
      .def("weights",
           [](const Self& self, Floats duals) { return to_array(self.weights(view(duals))); })
      .def("slopes",
           [](const Self& self, Floats primal) { return to_fields(self.slopes(view(primal))); });
}

void bind_pricer(py::module_& module) {
  using Self = PiecewisePricer;
  py::class_<Self>(module, "PiecewisePricer")
      .def(py::init(&on_blocks<Self>))
      .def("propose",
           [](const Self& self, ProposalMaster& master, Floats prices, Floats weights, Floats duals,
              double cost_weight, const py::handle& control) {
             const Budget budget = to_budget(control);
             without_gil([&] {
               self.propose(master, view(prices), view(weights), view(duals), cost_weight, budget);
             });
           })
      .def("cut", [](const Self& self, Floats prices, Floats weights, Floats x, bool with_support,
                     const py::handle& control) {
        const Budget budget = to_budget(control);
        Self::Cut cut = without_gil(
            [&] { return self.cut(view(prices), view(weights), view(x), with_support, budget); });
        return py::make_tuple(cut.constant, to_array(std::move(cut.slopes)),
                              to_fields(std::move(cut.support)));
      });
}

void bind(py::module_& module) {
  bind_proposals(module);
  bind_pricer(module);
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
