#include <algorithm>

#include "bindings/convert.hpp"
#include "recourse/boxes.hpp"
#include "recourse/sweep.hpp"

namespace momentlp::bindings {
namespace {

using namespace recourse;
using Floats = const Array<double>&;
using Ints = const Array<Index>&;

// The right-hand sides of the questions, and their costs if those are random. None if there are
// none.
py::object questions(const Evaluator& evaluator) {
  const Stage& stage = evaluator.stage();
  const std::vector<Values> points = evaluator.questions();
  if (points.empty()) return py::none();
  const std::size_t count = points.size();
  const std::size_t l = stage.rhs.size(), k = stage.random_costs() ? stage.problem.d.size() : 0;
  Vector rhs(count * l), costs, all_costs(stage.cost.size());
  for (std::size_t at = 0; at < count; ++at) {
    stage.rhs_at(points[at], std::span(rhs).subspan(at * l, l));
    if (k > 0) stage.costs_at(points[at], all_costs);
    costs.insert(costs.end(), all_costs.data(), all_costs.data() + k);
  }
  return py::make_tuple(to_array(std::move(rhs)).reshape({count, l}),
                        to_array(std::move(costs)).reshape({count, k}));
}

// `basics` codes row i as -1 - i. `y` may have no columns, and each ray ends with its reach.
bool resolve(Evaluator& evaluator, Ints kinds, Ints basics, Floats y, Floats rays) {
  const Problem& problem = evaluator.stage().problem;
  const std::size_t count = view(kinds).size(), l = problem.b.size();
  const std::size_t k = y.size() == 0 ? 0 : problem.d.size();
  const std::size_t ray_count = std::ranges::count(view(kinds), Answer::kInfeasible);
  require(view(basics).size() == count * l && view(y).size() == count * k &&
              view(rays).size() == ray_count * (l + 1),
          "the answers do not match the problem");
  std::vector<Answer> answers(count);
  Values unread = view(rays);
  for (std::size_t at = 0; at < count; ++at) {
    const Index kind = view(kinds)[at];
    require(kind >= Answer::kOptimal && kind <= Answer::kUnbounded, "unknown kind of answer");
    Answer& answer = answers[at];
    answer.kind = static_cast<Answer::Kind>(kind);
    if (kind == Answer::kInfeasible) {
      answer.ray = unread.first(l);
      answer.reach = unread[l];
      unread = unread.subspan(l + 1);
    } else if (kind == Answer::kOptimal) {
      answer.y = view(y).subspan(at * k, k);
      answer.basics.reserve(l);
      for (const Index code : view(basics).subspan(at * l, l)) {
        require(code >= -problem.l() && code < problem.k(), "a basic variable is out of range");
        answer.basics.push_back(code < 0 ? problem.k() - 1 - code : code);
      }
    }
  }
  return without_gil([&] { return evaluator.resolve(answers); });
}

py::tuple statistics(const Boxes& boxes) {
  const BoxStatistics& c = boxes.statistics();
  return py::make_tuple(c.boxes, c.infeasible, c.unbounded, c.feasible, c.mean, c.squares,
                        c.open_boxes, c.open, c.open_cost, to_array(c.open_z));
}

void bind(py::module_& module) {
  py::class_<Grid>(module, "Grid")
      .def(py::init([](const py::sequence& blocks) {
        Grid grid;
        for (const py::handle block : blocks) {
          const auto values = block.attr("values").cast<Array<double>>();
          const auto probabilities = block.attr("probabilities").cast<Array<double>>();
          without_gil([&] { grid.add(view(values), view(probabilities)); });
        }
        return grid;
      }))
      .def("center", [](const Grid& self) { return to_array(self.center); })
      .def("radius", [](const Grid& self) { return to_array(self.radius); });

  py::class_<Evaluator>(module, "Evaluator")
      .def("start",
           [](Evaluator& self, Floats x, double threshold, int threads) {
             without_gil([&] { self.start(view(x), threshold, threads); });
           })
      .def("advance",
           [](Evaluator& self, const py::handle& control) -> py::object {
             const Budget budget = to_budget(control);
             without_gil([&] { self.advance(budget); });
             return questions(self);
           })
      .def("resolve", &resolve)
      .def("correction", &Evaluator::correction)
      .def("solved", &Evaluator::solved)
      .def("done", &Evaluator::done)
      .def("group_weights", [](const Evaluator& self) { return to_array(self.group_weights()); })
      .def("totals", [](const Evaluator& self) {
        return to_array(self.totals()).reshape({-1, self.stage().problem.n() + 1});
      });

  py::class_<Boxes, Evaluator>(module, "Boxes")
      .def(py::init([](const py::handle& data, const Grid& grid, Index groups, bool spread) {
        return std::make_unique<Boxes>(to_problem(data), grid, groups, spread);
      }))
      .def("set_probing", &Boxes::set_probing)
      .def("statistics", &statistics);

  using Exact = const py::array_t<double, py::array::c_style>&;
  py::class_<Sweep, Evaluator>(module, "Sweep")
      .def(py::init([](const py::handle& data, Exact z, Exact weights, Index groups, Index keep) {
             require(keep >= Sweep::kSums && keep <= Sweep::kDecisions, "unknown thing to keep");
             const auto flags =
                 static_cast<unsigned>(z.flags()) & static_cast<unsigned>(weights.flags());
             require((flags & kAligned) != 0, "the arrays are not aligned");
             return std::make_unique<Sweep>(to_problem(data), Values(z.data(), z.size()),
                                            Values(weights.data(), weights.size()), groups,
                                            static_cast<Sweep::Keep>(keep));
           }),
           // The sweep reads these two in place, so they must be the caller's own arrays.
           py::arg("data"), py::arg("z").noconvert(), py::arg("weights").noconvert(),
           py::arg("groups"), py::arg("keep"), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def("focus", &Sweep::focus)
      .def("reweigh", [](Sweep& self, Floats weights) { self.reweigh(view(weights)); })
      .def("aim", &Sweep::aim)
      .def("cut_short", &Sweep::cut_short)
      .def("costs", [](const Sweep& self) { return to_array(self.costs()); })
      .def("decisions", [](const Sweep& self) { return to_array(self.decisions()); });
}

const Submodule submodule{"recourse", bind};

}  // namespace
}  // namespace momentlp::bindings
