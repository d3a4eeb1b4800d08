#include "bindings/convert.hpp"
#include "rule/check.hpp"
#include "rule/master.hpp"

namespace momentlp::bindings {
namespace {

using Floats = const Array<double>&;

Units to_units(const py::handle& standard) {
  const auto unit = [&](const char* name) { return to_vector<double>(standard.attr(name)); };
  return {unit("x_unit"), unit("y_unit"), unit("row_unit"), unit("X_row_unit")};
}

Box to_box(const py::handle& source) {
  const auto side = [&](const char* name) { return to_vector<double>(source.attr(name)); };
  return {side("lower"), side("upper"), side("mean")};
}

double first_stage(const py::handle& data, const py::handle& standard, Floats x) {
  return check_first_stage(to_problem(data), to_units(standard), view(x));
}

py::tuple linear(const py::handle& data, const py::handle& standard, const py::handle& moments,
                 Floats x, Floats intercept, const py::handle& given_slopes, int threads) {
  const Problem problem = to_problem(data);
  const Units units = to_units(standard);
  const Box box = to_box(moments);
  const Vector radius = to_vector<double>(standard.attr("radius"));
  const Csc slopes = to_csc(given_slopes);
  const Check check = without_gil([&] {
    return check_linear(problem, RowScanner(problem), box, units, radius, view(x), view(intercept),
                        slopes, threads);
  });
  return py::make_tuple(check.cost, check.violation);
}

py::tuple to_tuple(LpChanges lp) {
  const auto array = [](auto& values) { return to_array(std::move(values)); };
  return py::make_tuple(
      py::make_tuple(array(lp.cost), array(lp.lower), array(lp.upper)),
      to_fields(std::move(lp.columns)), py::make_tuple(array(lp.row_lower), array(lp.row_upper)),
      to_fields(std::move(lp.rows)),
      py::make_tuple(array(lp.moved), array(lp.moved_lower), array(lp.moved_upper)));
}

void bind(py::module_& module) {
  module.def("check_first_stage", &first_stage);
  module.def("check_linear", &linear);
  py::class_<RuleMaster>(module, "RuleMaster")
      .def(py::init([](const py::handle& data, Floats lower, Floats upper, bool whole_blocks,
                       bool all_rows, double penalty) {
        Problem problem = to_problem(data);
        Box box{to_vector<double>(lower), to_vector<double>(upper), Vector(problem.m())};
        return without_gil([&] {
          return std::make_unique<RuleMaster>(std::move(problem), std::move(box), whole_blocks,
                                              all_rows, penalty);
        });
      }))
      .def("take_whole", [](RuleMaster& self) { return to_tuple(self.lp().take_whole()); })
      .def("take_changes", [](RuleMaster& self) { return to_tuple(self.lp().take_changes()); })
      .def("cost", [](RuleMaster& self) { return to_array(self.lp().cost()); })
      .def("artificials", [](const RuleMaster& self) { return to_array(self.artificials()); })
      .def("fix_artificials",
           [](RuleMaster& self) {
             for (const Index column : self.artificials()) self.lp().fix_at_zero(column);
           })
      .def("screen",
           [](RuleMaster& self, Floats primal, bool ray, Index most, int threads) {
             return without_gil([&] { return self.screen(view(primal), ray, most, threads); });
           })
      .def("price",
           [](RuleMaster& self, Floats duals, bool phase_one, Index most, int threads) {
             return without_gil([&] { return self.price(view(duals), phase_one, most, threads); });
           })
      .def("dual_bound",
           [](RuleMaster& self, Floats cost, Floats primal, Floats duals) {
             return self.lp().dual_bound(view(cost), view(primal), view(duals));
           })
      .def("decision",
           [](const RuleMaster& self, Floats primal) {
             Decision decision = self.decision(view(primal));
             return py::make_tuple(to_array(std::move(decision.x)), to_array(std::move(decision.y)),
                                   to_fields(std::move(decision.slopes)));
           })
      .def("prices", [](const RuleMaster& self, Floats primal, Floats duals) {
        auto [lower, upper] = self.support_prices(view(primal), view(duals));
        return py::make_tuple(to_array(self.row_prices(view(duals))), to_array(std::move(lower)),
                              to_array(std::move(upper)));
      });
}

const Submodule submodule{"rule", bind};

}  // namespace
}  // namespace momentlp::bindings
