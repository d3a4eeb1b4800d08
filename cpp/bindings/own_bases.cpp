#include "recourse/own_bases.hpp"

#include "bindings/convert.hpp"

namespace momentlp::bindings {
namespace {

using recourse::OwnBases;
using Floats = const Array<double>&;
using Ints = const Array<Index>&;

// A method that takes some scenarios and gives a vector.
template <auto method>
py::object on_scenarios(OwnBases& self, Ints chosen) {
  return to_array(without_gil([&] { return (self.*method)(view(chosen)); }));
}

void bind(py::module_& module) {
  py::class_<OwnBases>(module, "OwnBases")
      .def(py::init([](const py::handle& data, Floats z) {
        require(z.ndim() == 2, "a table of z needs two dimensions");
        const scenarios::Points points{view(z), static_cast<std::size_t>(z.shape(0)),
                                       static_cast<std::size_t>(z.shape(1))};
        return std::make_unique<OwnBases>(to_problem(data), points);
      }))
      .def("move_to", [](OwnBases& self, Floats x) { self.move_to(view(x)); })
      .def("check", &on_scenarios<&OwnBases::check>)
      .def("pivot", &on_scenarios<&OwnBases::pivot>)
      .def("decisions", &on_scenarios<&OwnBases::decisions>)
      .def("start",
           [](const OwnBases& self, Index scenario) { return to_array(self.start(scenario)); })
      .def("adopt", [](OwnBases& self, Index scenario, const Array<std::uint8_t>& basic,
                       Floats y) { return self.adopt(scenario, view(basic), view(y)); })
      .def("costs", [](const OwnBases& self) { return to_array(self.costs()); })
      .def("totals", [](const OwnBases& self, Floats weights, Ints group_of, Index groups) {
        return to_array(
                   without_gil([&] { return self.totals(view(weights), view(group_of), groups); }))
            .reshape({groups, self.problem().n() + 1});
      });
}

const Submodule submodule{"own_bases", bind};

}  // namespace
}  // namespace momentlp::bindings
