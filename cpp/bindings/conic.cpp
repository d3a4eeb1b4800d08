#include <algorithm>

#include "bindings/convert.hpp"
#include "conic/linear_form.hpp"

namespace momentlp::bindings {
namespace {

// Owns what a LinearForm reads, so that Python can ask for its size before it is written.
class Form {
 public:
  Form(const py::handle& data, const py::handle& family, bool conic, bool every_cost)
      : problem_(to_problem(data)),
        lower_(to_vector<double>(family.attr("lower"))),
        upper_(to_vector<double>(family.attr("upper"))),
        mean_(to_vector<double>(family.attr("mean"))),
        second_moment_(to_vector<double>(family.attr("second_moment"))),
        origin_(to_vector<double>(family.attr("printed_origin"))),
        g_(to_vector<double>(family.attr("g"))),
        M_rows_(to_csc(family.attr("M_rows"))),
        form_(problem_, view(), {.every_cost = every_cost, .conic = conic}) {}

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

void bind(py::module_& module) {
  py::class_<Form>(module, "LinearForm")
      .def(py::init<const py::handle&, const py::handle&, bool, bool>())
      .def("size", &Form::size)
      .def("starts", &Form::starts)
      .def("write", &Form::write);
}

const Submodule submodule{"conic", bind};

}  // namespace
}  // namespace momentlp::bindings
