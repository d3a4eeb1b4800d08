#include "bindings/convert.hpp"
#include "recourse/boxes.hpp"
#include "recourse/own_bases.hpp"
#include "recourse/sweep.hpp"

namespace momentlp::bindings {
namespace {

using namespace recourse;
using Floats = const Array<double>&;

// Reads an Answer of classical/second_stage.py, whose `basics` code row i as -1 - i.
Answer to_answer(const Problem& problem, const py::handle& source,
                 std::vector<Array<double>>& held) {
  const auto kind = source.attr("kind").cast<Index>();
  require(kind >= Answer::kOptimal && kind <= Answer::kUnbounded, "unknown kind of answer");
  const Values values = view(held.emplace_back(source.attr("values")));
  Answer answer;
  answer.kind = static_cast<Answer::Kind>(kind);
  if (kind == Answer::kInfeasible) {
    require(values.size() == problem.b.size(), "a ray needs an entry for each row");
    answer.ray = values;
    answer.reach = source.attr("reach").cast<double>();
  } else if (kind == Answer::kOptimal) {
    const auto basics = source.attr("basics").cast<Array<Index>>();
    require(values.size() == problem.d.size() && view(basics).size() == problem.b.size(),
            "the answer does not match the problem");
    answer.y = values;
    for (const Index code : view(basics)) {
      require(code >= -problem.l() && code < problem.k(), "a basic variable is out of range");
      answer.basics.push_back(code < 0 ? problem.k() - 1 - code : code);
    }
  }
  return answer;
}

// The methods that make a pass. `advance` gives the z of each question.
template <class Pass>
py::class_<Pass> bind_pass(py::module_& module, const char* name) {
  return py::class_<Pass>(module, name)
      .def("start",
           [](Pass& self, Floats x, double threshold, int threads) {
             without_gil([&] { self.start(view(x), threshold, threads); });
           })
      .def("advance",
           [](Pass& self, const py::handle& control) {
             const Budget budget = to_budget(control);
             without_gil([&] { self.advance(budget); });
             py::list points;
             for (const Values z : self.questions())
               points.append(to_array(Vector(z.begin(), z.end())));
             return points;
           })
      .def("resolve",
           [](Pass& self, const py::iterable& sources) {
             std::vector<Array<double>> held;
             std::vector<Answer> answers;
             for (const py::handle source : sources) {
               answers.push_back(to_answer(self.problem(), source, held));
             }
             return without_gil([&] { return self.resolve(answers); });
           })
      .def("done", [](const Pass& self) { return self.done(); })
      .def("correction", [](const Pass& self) { return self.correction(); })
      .def("group_weights", [](const Pass& self) { return to_array(self.group_weights()); })
      .def("totals", [](const Pass& self) {
        return to_array(self.totals()).reshape({-1, self.problem().n() + 1});
      });
}

template <class Pass>
void bind_list(py::module_& module, const char* name) {
  using Exact = const py::array_t<double, py::array::c_style>&;
  bind_pass<Pass>(module, name)
      .def(py::init([](const py::handle& data, Exact z, Exact weights, Index groups, Index keep) {
             require(keep >= Pass::kSums && keep <= Pass::kDecisions, "unknown thing to keep");
             const auto flags =
                 static_cast<unsigned>(z.flags()) & static_cast<unsigned>(weights.flags());
             require((flags & kAligned) != 0, "the arrays are not aligned");
             return std::make_unique<Pass>(to_problem(data), Values(z.data(), z.size()),
                                           Values(weights.data(), weights.size()), groups,
                                           static_cast<ScenarioList::Keep>(keep));
           }),
           // The pass reads these two in place, so they must be the caller's own arrays.
           py::arg("data"), py::arg("z").noconvert(), py::arg("weights").noconvert(),
           py::arg("groups"), py::arg("keep"), py::keep_alive<1, 3>(), py::keep_alive<1, 4>())
      .def("focus", &Pass::focus)
      .def("reweigh", [](Pass& self, Floats weights) { self.reweigh(view(weights)); })
      .def("aim", [](Pass& self, double target) { self.aim(target); })
      .def("cut_short", [](const Pass& self) { return self.cut_short(); })
      .def("costs", [](const Pass& self) { return to_array(self.costs()); })
      .def("decisions", [](const Pass& self) {
        const std::size_t k = self.problem().k(),
                          rows = k == 0 ? self.costs().size() : self.decisions().size() / k;
        return to_array(self.decisions()).reshape({rows, k});
      });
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

  bind_pass<Boxes>(module, "Boxes")
      .def(py::init([](const py::handle& data, const Grid& grid, Index groups, bool spread) {
        return std::make_unique<Boxes>(to_problem(data), grid, groups, spread);
      }))
      .def("set_probing", &Boxes::set_probing)
      .def("solved", [](const Boxes& self) { return self.solved(); })
      .def("statistics", &statistics);

  bind_list<Sweep>(module, "Sweep");
  bind_list<OwnBases>(module, "OwnBases");
}

const Submodule submodule{"recourse", bind};

}  // namespace
}  // namespace momentlp::bindings
