#include "bindings/convert.hpp"
#include "rule/check.hpp"
#include "rule/pricer.hpp"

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
  return py::make_tuple(py::make_tuple(array(lp.cost), array(lp.lower), array(lp.upper)),
                        to_fields(std::move(lp.columns)),
                        py::make_tuple(array(lp.row_lower), array(lp.row_upper)),
                        to_fields(std::move(lp.rows)));
}

void bind_pricer(py::module_& module) {
  py::class_<BlockPricer>(module, "BlockPricer")
      .def(py::init<RuleMaster&>(), py::keep_alive<1, 2>())
      .def("start",
           [](BlockPricer& self, const py::handle& control) {
             const Budget budget = to_budget(control);
             without_gil([&] { self.start(budget); });
           })
      .def("improve",
           [](BlockPricer& self, Floats primal, Floats duals, bool phase_one,
              const py::handle& control) {
             const Budget budget = to_budget(control);
             return without_gil(
                 [&] { return self.improve(view(primal), view(duals), phase_one, budget); });
           })
      .def("open_blocks", [](const BlockPricer& self) { return to_array(self.open_blocks()); })
      .def("program",
           [](const BlockPricer& self, Index block) { return to_tuple(self.program(block)); })
      .def("accept", [](BlockPricer& self, Index block, Floats primal,
                        Floats duals) { return self.accept(block, view(primal), view(duals)); })
      .def("shortfall", [](const BlockPricer& self, Floats x_lower, Floats x_upper) {
        return self.shortfall(view(x_lower), view(x_upper));
      });
}

void bind(py::module_& module) {
  module.def("check_first_stage", &first_stage);
  module.def("check_linear", &linear);
  py::class_<RuleMaster>(module, "RuleMaster")
      .def(py::init([](const py::handle& data, Floats lower, Floats upper, bool generate,
                       Index first_rows, double penalty) {
        Problem problem = to_problem(data);
        Box box{to_vector<double>(lower), to_vector<double>(upper), Vector(problem.m())};
        return without_gil([&] {
          return std::make_unique<RuleMaster>(std::move(problem), std::move(box), generate,
                                              first_rows, penalty);
        });
      }))
      .def("take_whole", [](RuleMaster& self) { return to_tuple(self.lp().take_whole()); })
      .def("take_changes", [](RuleMaster& self) { return to_tuple(self.lp().take_changes()); })
      .def("cost", [](RuleMaster& self) { return to_array(self.lp().cost()); })
      .def("artificials", [](const RuleMaster& self) { return to_array(self.artificials()); })
      .def("proposals", [](const RuleMaster& self) { return to_array(self.proposal_columns()); })
      .def("has_generated_blocks", &RuleMaster::has_generated_blocks)
      .def("screen",
           [](RuleMaster& self, Floats primal, bool ray, Index most, int threads) {
             return without_gil([&] { return self.screen(view(primal), ray, most, threads); });
           })
      .def("decision",
           [](const RuleMaster& self, Floats primal) {
             Decision decision = self.decision(view(primal));
             return py::make_tuple(to_array(std::move(decision.x)), to_array(std::move(decision.y)),
                                   to_fields(std::move(decision.slopes)));
           })
      .def("prices", [](const RuleMaster& self, Floats primal, Floats duals) {
        auto [lower, upper] = self.support_prices(view(primal), view(duals));
        return py::make_tuple(to_array(self.prices(view(duals), false).row),
                              to_array(std::move(lower)), to_array(std::move(upper)));
      });
  bind_pricer(module);
}

const Submodule submodule{"rule", bind};

}  // namespace
}  // namespace momentlp::bindings
