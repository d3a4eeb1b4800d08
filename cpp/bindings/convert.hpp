#pragma once

// What every binding shares. All that comes from Python is validated here, on the way in.

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>

#include <memory>
#include <utility>
#include <vector>

#include "model/problem.hpp"
#include "runtime/budget.hpp"

namespace momentlp::bindings {

namespace py = pybind11;

// NumPy's NPY_ARRAY_ALIGNED. An array that came over a network can start at any byte.
inline constexpr unsigned kAligned = 0x0100;

template <class T>
using Array = py::array_t<T, unsigned{py::array::c_style | py::array::forcecast} | kAligned>;

// Declares a submodule of _core. Each binding file defines one at namespace scope.
struct Submodule {
  Submodule(const char* name, void (*bind)(py::module_&));
};

// The array's entries, flattened and not copied.
template <class T>
std::span<const T> view(const Array<T>& array) {
  return {array.data(), static_cast<std::size_t>(array.size())};
}

template <class T>
std::vector<T> to_vector(const py::handle& source) {
  const auto array = source.cast<Array<T>>();
  return {array.data(), array.data() + array.size()};
}

// Hands the vector's memory to NumPy.
template <class T>
py::array_t<T> to_array(std::vector<T> values) {
  auto owned = std::make_unique<std::vector<T>>(std::move(values));
  const py::capsule owner(owned.get(), [](void* at) { delete static_cast<std::vector<T>*>(at); });
  const std::vector<T>* held = owned.release();
  return py::array_t<T>(static_cast<py::ssize_t>(held->size()), held->data(), owner);
}

// Runs work() with the GIL released.
template <class Work>
auto without_gil(Work&& work) {
  const py::gil_scoped_release released;
  return work();
}

// Python's Csc as it is, for a caller that validates it.
Csc read_csc(const py::handle& source);

// From Python's Csc, ProblemData and Control. The control must outlive the budget.
Csc to_csc(const py::handle& source);
Problem to_problem(const py::handle& source);
Budget to_budget(const py::handle& control);

// The fields of Python's Csc, in order.
py::tuple to_fields(Csc matrix);

}  // namespace momentlp::bindings
