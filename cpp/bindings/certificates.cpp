#include "linalg/certificates.hpp"

#include "bindings/convert.hpp"

namespace momentlp::bindings {
namespace {

using Floats = const Array<double>&;

LinearProgram to_program(const py::handle& source) {
  const auto vector = [&](const char* name) { return to_vector<double>(source.attr(name)); };
  LinearProgram lp{vector("cost"),      vector("lower"),
                   vector("upper"),     read_csc(source.attr("matrix")),
                   vector("row_lower"), vector("row_upper")};
  lp.validate();
  return lp;
}

template <bool (*kCheck)(const LinearProgram&, Values)>
bool checked(const py::handle& lp, Floats values) {
  return kCheck(to_program(lp), view(values));
}

void bind(py::module_& module) {
  module.def("is_feasible", &checked<is_feasible>);
  module.def("is_ray", &checked<is_ray>);
  module.def("proves_infeasible", &checked<proves_infeasible>);
  module.def("dual_bound", [](const py::handle& lp, Floats primal, Floats duals, Floats units) {
    return dual_bound(to_program(lp), view(primal), view(duals), view(units));
  });
}

const Submodule kSubmodule("certificates", bind);

}  // namespace
}  // namespace momentlp::bindings
