#include "tables/delimited.hpp"

#include <algorithm>
#include <bit>
#include <cstring>
#include <stdexcept>
#include <unordered_map>

namespace momentlp::tables {
namespace {

bool is_blank(char symbol) { return symbol == ' ' || symbol == '\t' || symbol == '\0'; }

bool has_text(std::string_view cell) { return !cell.empty(); }

std::string_view trimmed(std::string_view cell) {
  while (!cell.empty() && is_blank(cell.front())) cell.remove_prefix(1);
  while (!cell.empty() && is_blank(cell.back())) cell.remove_suffix(1);
  return cell;
}

std::int64_t line_ends(std::string_view text) {
  std::int64_t feeds = 0;
  for (auto at = text.find('\n'); at != std::string_view::npos; at = text.find('\n', at + 1))
    ++feeds;
  return feeds > 0 ? feeds : std::ranges::count(text, '\r');
}

using Seen = std::unordered_map<std::string_view, std::size_t>;

// Returns the text's index, reusing that of an equal text. Only the first few thousand texts are
// remembered, since a hash table of distinct timestamps would take most of the reading time.
std::size_t index_of(std::string_view text, std::vector<std::string_view>& texts, Seen& seen) {
  constexpr std::size_t most_remembered = 4096;
  if (const auto known = seen.find(text); known != seen.end()) return known->second;
  if (seen.size() < most_remembered) seen.emplace(text, texts.size());
  texts.push_back(text);
  return texts.size() - 1;
}

}  // namespace

RowReader::RowReader(std::string_view text, char delimiter) : text_(text), delimiter_(delimiter) {}

bool RowReader::next() {
  while (at_ < text_.size()) {
    read_row();
    if (std::ranges::any_of(cells_, has_text)) return true;
  }
  return false;
}

std::size_t RowReader::lines_left() const {
  return static_cast<std::size_t>(line_ends(text_.substr(at_))) + 1;
}

void RowReader::read_row() {
  constexpr std::size_t most_columns = 1U << 22U;
  cells_.clear();
  row_line_ = line_;
  while (true) {
    at_ = skip_blanks(at_);
    if (!read_quoted()) read_bare();
    if (at_ == text_.size()) return;
    const char end = text_[at_++];
    if (end == '\r' && at_ < text_.size() && text_[at_] == '\n') ++at_;
    if (end != delimiter_) break;
    if (cells_.size() == most_columns) {
      throw std::length_error("a row has more than 4,194,304 cells; check that this is a table.");
    }
  }
  ++line_;
}

bool RowReader::read_quoted() {
  if (at_ == text_.size() || text_[at_] != '"') return false;
  bool escaped = false;
  std::size_t close = text_.find('"', at_ + 1);
  while (close != std::string_view::npos && close + 1 < text_.size() && text_[close + 1] == '"') {
    escaped = true;
    close = text_.find('"', close + 2);
  }
  if (close == std::string_view::npos) return false;
  const std::size_t end = skip_blanks(close + 1);
  if (!ends_cell(end)) return false;

  std::string_view cell = text_.substr(at_ + 1, close - at_ - 1);
  line_ += line_ends(cell);
  if (escaped) {
    std::string& copy = unescaped_.emplace_back();
    for (std::size_t at = 0; at < cell.size(); at += cell[at] == '"' ? 2U : 1U) copy += cell[at];
    cell = copy;
  }
  cells_.push_back(trimmed(cell));
  at_ = end;
  return true;
}

void RowReader::read_bare() {
  std::size_t end = at_;
  // Eight bytes at a time, while none is a control character or the delimiter.
  constexpr std::uint64_t ones = 0x0101010101010101;
  const std::uint64_t delimiters = ones * static_cast<unsigned char>(delimiter_);
  for (std::uint64_t word = 0; end + sizeof word <= text_.size(); end += sizeof word) {
    std::memcpy(&word, text_.data() + end, sizeof word);
    const std::uint64_t other = word ^ delimiters;
    const std::uint64_t found =
        (((word - ones * 0x20U) & ~word) | ((other - ones) & ~other)) & (ones * 0x80U);
    if (found == 0) continue;
    if constexpr (std::endian::native == std::endian::little) end += std::countr_zero(found) / 8;
    break;
  }
  while (!ends_cell(end)) ++end;
  cells_.push_back(trimmed(text_.substr(at_, end - at_)));
  at_ = end;
}

bool RowReader::ends_cell(std::size_t at) const {
  return at == text_.size() || text_[at] == delimiter_ || text_[at] == '\n' || text_[at] == '\r';
}

std::size_t RowReader::skip_blanks(std::size_t at) const {
  while (!ends_cell(at) && is_blank(text_[at])) ++at;
  return at;
}

Body read_body(RowReader& reader, std::span<const std::uint8_t> verbatim, std::size_t most_cells) {
  const std::size_t width = verbatim.size();
  const std::size_t most_rows = most_cells / std::max<std::size_t>(width, 1);
  const std::size_t expected = std::min(reader.lines_left(), most_rows);
  Body body;
  body.columns.resize(width);
  for (Column& column : body.columns) {
    column.values.reserve(expected);
    column.forms.reserve(expected);
  }
  std::vector<Seen> seen(width);

  while (reader.next()) {
    if (body.lines.size() == most_rows) {
      throw std::length_error("the table has more than " + std::to_string(most_cells) +
                              " cells; leave out rows or columns.");
    }
    const auto cells = reader.cells();
    if (cells.size() > width && std::ranges::any_of(cells.subspan(width), has_text)) {
      body.overfull_line = reader.line();
      break;
    }
    body.lines.push_back(reader.line());
    body.cell_counts.push_back(static_cast<std::int64_t>(cells.size()));
    for (std::size_t at = 0; at < width; ++at) {
      Column& column = body.columns[at];
      const std::string_view cell = at < cells.size() ? cells[at] : std::string_view{};
      Number number = verbatim[at] != 0 && !cell.empty() ? Number{} : read_number(cell);
      if (number.form == Form::text) {
        number.value = static_cast<double>(index_of(cell, column.texts, seen[at]));
      }
      column.values.push_back(number.value);
      column.forms.push_back(static_cast<std::uint8_t>(number.form));
    }
  }
  return body;
}

}  // namespace momentlp::tables
