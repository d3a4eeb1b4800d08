#pragma once

// Delimited text, such as CSV, split into rows and columns.

#include <cstdint>
#include <deque>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "tables/number.hpp"

namespace momentlp::tables {

// Reads a row at a time. A quote that does not enclose a whole cell is an ordinary character, so
// a stray one cannot swallow the rows below it.
class RowReader {
 public:
  RowReader(std::string_view text, char delimiter);

  // Moves to the next row that has a cell with something in it. False at the end.
  bool next();

  // The row's cells, trimmed. They stay valid as long as the reader and its text.
  std::span<const std::string_view> cells() const { return cells_; }
  std::int64_t line() const { return row_line_; }
  std::size_t bytes_read() const { return at_; }
  std::size_t lines_left() const;

 private:
  void read_row();
  bool read_quoted();
  void read_bare();
  bool ends_cell(std::size_t at) const;
  std::size_t skip_blanks(std::size_t at) const;

  std::string_view text_;
  char delimiter_;
  std::size_t at_ = 0;
  std::int64_t line_ = 1, row_line_ = 0;
  std::vector<std::string_view> cells_;
  std::deque<std::string> unescaped_;
};

struct Column {
  std::vector<double> values;  // For a cell of text, its index in `texts`.
  std::vector<std::uint8_t> forms;
  std::vector<std::string_view> texts;
};

struct Body {
  std::vector<Column> columns;
  std::vector<std::int64_t> lines;
  std::vector<std::int64_t> cell_counts;
  std::int64_t overfull_line = 0;  // The first line with text past the last column, or 0.
};

// The remaining rows, with a column for each flag. A column flagged verbatim is kept as text.
Body read_body(RowReader& reader, std::span<const std::uint8_t> verbatim, std::size_t most_cells);

}  // namespace momentlp::tables
