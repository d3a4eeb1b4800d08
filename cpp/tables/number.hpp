#pragma once

// Numbers as people write them in tables, in any of the common conventions.

#include <cstdint>
#include <string_view>

namespace momentlp::tables {

// What a cell holds, and what it tells of its table's decimal mark.
// io/tables/cells.py numbers these in the same order.
enum class Form : std::uint8_t {
  empty,
  text,
  plain,        // 1234 or 1 234: either mark.
  point,        // 12.5 or 1,234,567: the decimal mark is a point.
  comma,        // 12,5 or 1.234.567: it is a comma.
  maybe_point,  // 1.234, read as a decimal. It may be 1234.
  maybe_comma,  // 1,234, likewise.
};

struct Number {
  double value = 0;
  Form form = Form::text;
};

// The nearest double to a cell with no spaces around it, or Form::text.
Number read_number(std::string_view cell);

}  // namespace momentlp::tables
