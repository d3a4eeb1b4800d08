#include "bindings/convert.hpp"
#include "interior/solver.hpp"

namespace momentlp::bindings {
namespace {

using interior::Solver;
using Floats = const Array<double>&;

void bind(py::module_& module) {
  py::class_<Solver>(module, "Solver")
      .def("bytes_per_scenario", &Solver::bytes_per_scenario)
      .def("start",
           [](Solver& self, Floats z, Floats probabilities, const py::handle& control) {
             const Budget budget = to_budget(control);
             without_gil([&] { self.start(view(z), view(probabilities), budget); });
           })
      .def("iterate",
           [](Solver& self, bool cautious, const py::handle& control) {
             const Budget budget = to_budget(control);
             without_gil([&] { self.iterate(cautious, budget); });
             const interior::Totals& totals = self.totals();
             return py::make_tuple(totals.cost, totals.products, totals.violation);
           })
      .def("primal", [](const Solver& self) { return to_array(self.primal()); })
      .def("duals", [](const Solver& self) { return to_array(self.duals()); });

  module.def("solver", [](const py::handle& data, double most_work, double most_first_work) {
    const Problem problem = to_problem(data);
    return without_gil([&] { return Solver::of(problem, most_work, most_first_work); });
  });
}

const Submodule submodule{"interior", bind};

}  // namespace
}  // namespace momentlp::bindings
