#include <algorithm>

#include "bindings/convert.hpp"
#include "conic/condensed.hpp"
#include "conic/linear_form.hpp"
#include "model/tolerances.hpp"

namespace momentlp::bindings {
namespace {

// Owns what a LinearForm reads, so that Python can ask for its size before it is written.
class Form {
 public:
  Form(const py::handle& data, const py::handle& family, bool every_cost)
      : problem_(to_problem(data)),
        lower_(to_vector<double>(family.attr("lower"))),
        upper_(to_vector<double>(family.attr("upper"))),
        mean_(to_vector<double>(family.attr("mean"))),
        second_moment_(to_vector<double>(family.attr("second_moment"))),
        origin_(to_vector<double>(family.attr("printed_origin"))),
        g_(to_vector<double>(family.attr("g"))),
        M_rows_(to_csc(family.attr("M_rows"))),
        form_(problem_, view(), {.every_cost = every_cost}) {}

  py::tuple size() const {
    const LinearForm::Size& size = form_.size();
    return py::make_tuple(size.columns, size.linear, size.signs, size.cones, size.equalities,
                          size.G_entries, size.A_entries);
  }

  py::list starts() const {
    py::list result;
    for (int variable = 0; variable <= LinearForm::kEnd; ++variable) {
      result.append(form_.start(static_cast<LinearForm::Variable>(variable)));
    }
    return result;
  }

  py::tuple write() const {
    const LinearForm::Size& size = form_.size();
    const std::int64_t rows = size.linear + 3 * size.cones;
    to_index(std::max({size.columns, rows, size.equalities, size.G_entries, size.A_entries}));
    py::array_t<double> c(size.columns), h(rows), b(size.equalities);
    FormBuffers out{c.mutable_data(), h.mutable_data(), b.mutable_data(), {}, {}};
    const auto matrix = [&](std::int64_t height, std::int64_t entries, CscBuffer& buffer) {
      py::array_t<Index> starts(size.columns + 1), indices(entries);
      py::array_t<double> values(entries);
      buffer = {starts.mutable_data(), indices.mutable_data(), values.mutable_data()};
      return py::make_tuple(py::make_tuple(height, size.columns), starts, indices, values);
    };
    const py::tuple G = matrix(rows, size.G_entries, out.G);
    const py::tuple A = matrix(size.equalities, size.A_entries, out.A);
    without_gil([&] { form_.write(problem_, view(), out); });
    return py::make_tuple(c, G, h, A, b);
  }

 private:
  Family view() const { return {lower_, upper_, mean_, second_moment_, origin_, &M_rows_, g_}; }

  Problem problem_;
  Vector lower_, upper_, mean_, second_moment_, origin_, g_;
  Csc M_rows_;
  LinearForm form_;
};

ConeProgram to_program(const py::handle& source) {
  ConeProgram program{to_vector<double>(source.attr("c")),
                      to_vector<double>(source.attr("h")),
                      to_vector<double>(source.attr("b")),
                      to_csc(source.attr("G")),
                      to_csc(source.attr("A")),
                      source.attr("linear").cast<Index>()};
  program.validate();
  return program;
}

Condenser condenser_of(const py::handle& source) {
  ConeProgram full = to_program(source);
  return without_gil([&] { return Condenser(std::move(full)); });
}

py::tuple condensed(const Condenser& condenser) {
  ConeProgram left = without_gil([&] { return condenser.condensed(); });
  return py::make_tuple(to_array(std::move(left.c)), to_fields(std::move(left.G)),
                        to_array(std::move(left.h)), to_fields(std::move(left.A)),
                        to_array(std::move(left.b)));
}

py::tuple appraisal(const py::handle& source, const Array<double>& primal,
                    const Array<double>& equality_duals, const Array<double>& cone_duals) {
  const ConeProgram program = to_program(source);
  const Appraisal worth = without_gil(
      [&] { return appraise(program, view(primal), view(equality_duals), view(cone_duals)); });
  return py::make_tuple(worth.cost, worth.bound, worth.violation_gain);
}

void bind(py::module_& module) {
  module.attr("VAST_SECOND_MOMENT") = kVastSecondMoment;
  module.attr("COST_SIZE") = kCostSize;
  module.attr("SLOPE_NOISE") = kInteriorNoise;
  module.def("appraise", &appraisal);
  py::class_<Condenser>(module, "Condenser")
      .def(py::init(&condenser_of))
      .def("condensed", &condensed)
      .def("expand", [](const Condenser& condenser, const Array<double>& values) {
        return to_array(condenser.expand(view(values)));
      });
  py::class_<Form>(module, "LinearForm")
      .def(py::init<const py::handle&, const py::handle&, bool>())
      .def("size", &Form::size)
      .def("starts", &Form::starts)
      .def("write", &Form::write);
}

const Submodule submodule{"conic", bind};

}  // namespace
}  // namespace momentlp::bindings
