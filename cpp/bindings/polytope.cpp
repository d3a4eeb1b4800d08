#include "bindings/convert.hpp"
#include "polytope/solver.hpp"

namespace momentlp::bindings {
namespace {

using polytope::Solver;

void bind(py::module_& module) {
  py::class_<Solver>(module, "PolytopeSolver")
      .def("iterate",
           [](Solver& self, const py::handle& control) {
             const Budget budget = to_budget(control);
             const Solver::Progress now = without_gil([&] { return self.iterate(budget); });
             return py::make_tuple(now.cost, now.gap, now.violation, now.violation_gain);
           })
      .def("factor_bytes", &Solver::factor_bytes)
      .def("bound", &Solver::bound)
      .def("decision", [](const Solver& self) {
        Decision decision = self.decision();
        return py::make_tuple(to_array(std::move(decision.x)), to_array(std::move(decision.y)),
                              to_fields(std::move(decision.slopes)));
      });

  module.def("solver", [](const py::handle& data, const py::handle& nodes, const py::handle& usage,
                          const py::handle& room) {
    Problem problem = to_problem(data);
    const polytope::Support support{to_vector<double>(nodes), to_vector<double>(usage),
                                    to_vector<double>(room)};
    return without_gil([&] { return Solver::of(std::move(problem), support); });
  });
}

const Submodule submodule{"polytope", bind};

}  // namespace
}  // namespace momentlp::bindings
