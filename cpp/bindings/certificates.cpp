#include "linalg/certificates.hpp"

#include "bindings/convert.hpp"

namespace momentlp::bindings {
namespace {

using Floats = const Array<double>&;

// Python's LinearProgram, whose arrays it keeps alive.
class Viewed {
 public:
  explicit Viewed(const py::handle& source) {
    const auto vector = [&](const char* name) { return hold<double>(source.attr(name)); };
    const py::object matrix = source.attr("matrix");
    lp = {vector("cost"),
          vector("lower"),
          vector("upper"),
          vector("row_lower"),
          vector("row_upper"),
          hold<Index>(matrix.attr("indptr")),
          hold<Index>(matrix.attr("indices")),
          hold<double>(matrix.attr("data"))};
    lp.validate();
  }

  LinearProgram lp;

 private:
  template <class T>
  std::span<const T> hold(const py::handle& source) {
    const auto array = source.cast<Array<T>>();
    arrays_.push_back(array);
    return view(array);
  }

  std::vector<py::object> arrays_;
};

template <bool (*kCheck)(const LinearProgram&, Values)>
bool checked(const py::handle& lp, Floats values) {
  return kCheck(Viewed(lp).lp, view(values));
}

void bind(py::module_& module) {
  module.def("is_feasible", &checked<is_feasible>);
  module.def("is_ray", &checked<is_ray>);
  module.def("proves_infeasible", &checked<proves_infeasible>);
  module.def("dual_bound", [](const py::handle& lp, Floats primal, Floats duals, Floats units) {
    return dual_bound(Viewed(lp).lp, view(primal), view(duals), view(units));
  });
}

const Submodule kSubmodule("certificates", bind);

}  // namespace
}  // namespace momentlp::bindings
