#include "bindings/convert.hpp"
#include "tables/delimited.hpp"

namespace momentlp::bindings {
namespace {

py::list to_list(std::span<const std::string_view> texts) {
  py::list list;
  for (const std::string_view text : texts) list.append(py::str(text.data(), text.size()));
  return list;
}

py::tuple read_number(std::string_view cell) {
  const tables::Number number = tables::read_number(cell);
  return py::make_tuple(number.value, static_cast<int>(number.form));
}

py::list read_head(std::string_view text, char delimiter, std::size_t rows, std::size_t bytes) {
  tables::RowReader reader(text, delimiter);
  py::list head;
  while (head.size() < rows && reader.bytes_read() < bytes && reader.next()) {
    head.append(py::make_tuple(reader.line(), to_list(reader.cells())));
  }
  return head;
}

py::tuple read_body(std::string_view text, char delimiter, std::int64_t header_line,
                    const Array<std::uint8_t>& verbatim, std::size_t most_cells) {
  tables::RowReader reader(text, delimiter);
  tables::Body body = without_gil([&] {
    while (reader.line() < header_line && reader.next()) continue;
    return tables::read_body(reader, view(verbatim), most_cells);
  });
  py::list columns;
  for (tables::Column& column : body.columns) {
    columns.append(py::make_tuple(to_array(std::move(column.values)),
                                  to_array(std::move(column.forms)), to_list(column.texts)));
  }
  return py::make_tuple(columns, to_array(std::move(body.lines)),
                        to_array(std::move(body.cell_counts)), body.overfull_line);
}

void bind(py::module_& module) {
  module.def("read_number", &read_number);
  module.def("read_head", &read_head);
  module.def("read_body", &read_body);
}

const Submodule submodule{"tables", bind};

}  // namespace
}  // namespace momentlp::bindings
