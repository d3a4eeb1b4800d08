#include "batch/conic_item.hpp"
#include "batch/pool_solver.hpp"
#include "bindings/convert.hpp"

namespace momentlp::bindings {
namespace {

using batch::ConicItem;
using batch::Pool;
using batch::PoolSolver;
using Floats = const Array<double>&;

// Keeps the arrays alive, and so the tables' pointers valid.
struct HeldTables {
  HeldTables(Index size, const py::tuple& given, int spread, double cost_sign) {
    batch::Tables& t = tables;
    require(size >= 0 && given.size() == 7 && spread >= 0 && spread <= 2, "bad tables");
    t.size = size;
    t.spread_kind = static_cast<batch::Spread>(spread);
    t.cost_sign = cost_sign;
    for (batch::Table* table : {&t.lower, &t.upper, &t.mean, &t.spread, &t.c, &t.d, &t.b}) {
      const auto& array = arrays.emplace_back(given[arrays.size()].cast<Array<double>>());
      require(array.ndim() == 2 && (array.shape(0) == 1 || array.shape(0) == size),
              "a table needs one row, or one for each item");
      const auto width = static_cast<std::size_t>(array.shape(1));
      *table = {array.data(), width, array.shape(0) == 1 ? 0 : width};
    }
  }

  std::vector<Array<double>> arrays;
  batch::Tables tables;
};

struct HeldSolver : PoolSolver {
  using PoolSolver::PoolSolver;
  py::object tables;
};

template <class... Vectors>
py::tuple to_arrays(Vectors&... vectors) {
  return py::make_tuple(to_array(std::move(vectors))...);
}

py::tuple to_tuple(batch::Answers all) {
  return to_arrays(all.positions, all.cost, all.bound, all.cost_floor, all.x, all.intercepts,
                   all.starts, all.rows, all.columns, all.values);
}

py::tuple solver_matrix(const HeldSolver& self) {
  Csc matrix = self.lp().matrix;
  matrix.starts.resize(self.lp().solver_columns() + 1);
  matrix.indices.resize(matrix.starts.back());
  matrix.values.resize(matrix.starts.back());
  return to_fields(std::move(matrix));
}

void bind_pool_solver(py::module_& module) {
  py::enum_<PoolSolver::Step>(module, "Step")
      .value("SOLVED", PoolSolver::Step::kSolved)
      .value("ROWS_ADDED", PoolSolver::Step::kRowsAdded)
      .value("UNSOLVED", PoolSolver::Step::kUnsolved);
  py::class_<HeldSolver>(module, "PoolSolver")
      .def(py::init([](std::shared_ptr<Pool> pool, double tol, double feasibility) {
        require(pool != nullptr, "a solver needs a pool");
        return std::make_unique<HeldSolver>(std::move(pool), batch::Tolerances{tol, feasibility});
      }))
      .def("start",
           [](HeldSolver& self, const py::object& tables, const py::handle& positions) {
             self.start(tables.cast<const HeldTables&>().tables, to_vector<Index>(positions));
             self.tables = tables;
           })
      .def("advance",
           [](HeldSolver& self, const py::handle& control) {
             const Budget budget = to_budget(control);
             return without_gil([&] { return self.advance(budget); });
           })
      .def("lp_version", [](const HeldSolver& self) { return self.has_lp() * self.lp_version(); })
      .def("solved", [](const HeldSolver& self) { return self.solved(); })
      .def("lp_matrix", &solver_matrix)
      .def("lp_numbers",
           [](const HeldSolver& self) {
             batch::LpNumbers lp = self.lp_numbers();
             return to_arrays(lp.cost, lp.lower, lp.upper, lp.row_lower, lp.row_upper);
           })
      .def("add_basis",
           [](HeldSolver& self, const Array<Index>& basic, Floats values) {
             return without_gil([&] { return self.add_basis(view(basic), view(values)); });
           })
      .def("add_ray", [](HeldSolver& self, Floats ray) { return self.add_ray(view(ray)); })
      .def(
          "add_binding_rows",
          [](HeldSolver& self, const py::handle& x, const py::handle& y, const py::handle& slopes) {
            self.add_binding_rows({to_vector<double>(x), to_vector<double>(y), to_csc(slopes)});
          })
      .def("take_answers", [](HeldSolver& self) { return to_tuple(self.take_answers()); })
      .def("take_infeasible", [](HeldSolver& self) { return to_array(self.take_infeasible()); });
}

void bind_conic(py::module_& module) {
  py::class_<ConicItem>(module, "ConicItem")
      .def(py::init([](const py::handle& data, double tol, double feasibility) {
        return std::make_unique<ConicItem>(to_problem(data), batch::Tolerances{tol, feasibility});
      }))
      .def("write",
           [](ConicItem& self, const HeldTables& held, Index position, std::int64_t most) {
             return without_gil([&] { return self.write(held.tables, position, most); });
           })
      .def("program",
           [](const ConicItem& self) {
             const ConeProgram& p = self.program();
             return py::make_tuple(to_array(p.c), to_fields(p.G), to_array(p.h), p.linear,
                                   to_fields(p.A), to_array(p.b));
           })
      .def("accept",
           [](ConicItem& self, Floats primal, Floats equality_duals, Floats cone_duals) {
             return without_gil(
                 [&] { return self.accept(view(primal), view(equality_duals), view(cone_duals)); });
           })
      .def("take_answers", [](ConicItem& self) { return to_tuple(self.take_answers()); });
}

void bind(py::module_& module) {
  py::class_<HeldTables>(module, "Tables").def(py::init<Index, const py::tuple&, int, double>());
  module.def("shapes_of", [](const py::handle& data, const HeldTables& held) {
    const Problem problem = to_problem(data);
    return to_array(without_gil([&] { return batch::shapes_of(problem, held.tables); }));
  });
  py::class_<Pool, std::shared_ptr<Pool>>(module, "Pool")
      .def(py::init([](const py::handle& data, const HeldTables& held, Index position) {
        return std::make_shared<Pool>(to_problem(data), held.tables, position);
      }));
  bind_pool_solver(module);
  bind_conic(module);
}

const Submodule submodule{"batch", bind};

}  // namespace
}  // namespace momentlp::bindings
