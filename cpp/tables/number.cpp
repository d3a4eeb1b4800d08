#include "tables/number.hpp"

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <cstdlib>
#include <optional>
#include <span>

namespace momentlp::tables {
namespace {

constexpr std::size_t most_digits = 400;
constexpr int most_marks = 12;
constexpr int most_exponent = 9999;
constexpr int exact_digits = 15;
constexpr std::array<double, 23> exact_powers{1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                              1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                              1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};

struct Mark {
  char symbol;
  int digits_before;
};

struct Digits {
  std::string_view text;  // The digits and the separators between them.
  int count = 0;
  std::uint64_t whole = 0;  // Their value as an integer, valid while it does not overflow.
};

bool is_digit(char symbol) { return symbol >= '0' && symbol <= '9'; }

// Removes a leading sign, and tells whether it was a minus.
bool take_sign(std::string_view& rest) {
  const bool negative = rest.starts_with('-');
  if (negative || rest.starts_with('+')) rest.remove_prefix(1);
  return negative;
}

// Removes a leading mark and returns it, or 0. No-break spaces count as spaces.
char take_mark(std::string_view& rest) {
  const char symbol = rest.front();
  if (symbol == '.' || symbol == ',' || symbol == ' ' || symbol == '\'') {
    rest.remove_prefix(1);
    return symbol;
  }
  for (const std::string_view space : {"\xC2\xA0", "\xE2\x80\xAF"}) {
    if (rest.starts_with(space)) {
      rest.remove_prefix(space.size());
      return ' ';
    }
  }
  return 0;
}

std::optional<int> read_exponent(std::string_view rest) {
  if (rest.front() != 'e' && rest.front() != 'E') return {};
  rest.remove_prefix(1);
  const bool negative = take_sign(rest);
  if (rest.empty()) return {};
  int exponent = 0;
  for (const char symbol : rest) {
    if (!is_digit(symbol) || exponent > most_exponent) return {};
    exponent = exponent * 10 + (symbol - '0');
  }
  return negative ? -exponent : exponent;
}

// Whether the marks split the first `end` digits into thousands, or into lakhs and crores.
bool groups_thousands(std::span<const Mark> marks, const Digits& digits, int end) {
  const Mark first = marks.front();
  if (end - marks.back().digits_before != 3) return false;
  if (first.digits_before < 1 || first.digits_before > 3 || digits.text[0] == '0') return false;
  for (std::size_t at = 1; at < marks.size(); ++at) {
    const int size = marks[at].digits_before - marks[at - 1].digits_before;
    if (marks[at].symbol != first.symbol) return false;
    if (size != 3 && (size != 2 || first.symbol != ',')) return false;
  }
  return true;
}

// Finds the Form from the separators, and lowers the exponent by the number of decimals.
Form read_marks(std::span<const Mark> marks, const Digits& digits, bool scientific, int& exponent) {
  if (marks.empty()) return Form::plain;
  const Mark last = marks.back();
  const bool point = last.symbol == '.';
  const bool can_be_decimal = point || last.symbol == ',';
  if (!can_be_decimal || (marks.size() > 1 && marks.front().symbol == last.symbol)) {
    if (!groups_thousands(marks, digits, digits.count)) return Form::text;
    if (!can_be_decimal) return Form::plain;
    return point ? Form::comma : Form::point;
  }
  exponent -= digits.count - last.digits_before;
  if (marks.size() > 1) {
    const auto groups = marks.first(marks.size() - 1);
    if (!groups_thousands(groups, digits, last.digits_before)) return Form::text;
  } else if (!scientific && groups_thousands(marks, digits, digits.count)) {
    return point ? Form::maybe_point : Form::maybe_comma;
  }
  return point ? Form::point : Form::comma;
}

// digits * 10^exponent, correctly rounded. Not finite if it is out of range.
double scale(const Digits& digits, int exponent) {
  const auto power = static_cast<std::size_t>(std::abs(exponent));
  if (digits.count <= exact_digits && power < exact_powers.size()) {
    const auto whole = static_cast<double>(digits.whole);
    return exponent < 0 ? whole / exact_powers[power] : whole * exact_powers[power];
  }
  // With no decimal mark in the text, the locale cannot matter.
  std::array<char, most_digits + 16> text;
  char* const begin = text.data();
  char* end = std::ranges::copy_if(digits.text, begin, [](char at) { return is_digit(at); }).out;
  *end++ = 'e';
  end = std::to_chars(end, begin + text.size() - 1, exponent).ptr;
#ifdef __cpp_lib_to_chars
  if (double value = 0; std::from_chars(begin, end, value).ec == std::errc{}) return value;
#endif
  *end = '\0';
  return std::strtod(begin, nullptr);
}

// The usual cell: a few digits, and at most one mark that cannot be grouping thousands.
bool read_short_decimal(std::string_view cell, Number& number) {
  if (cell.size() > exact_digits) return false;
  std::int64_t whole = 0;
  std::size_t at = 0;
  const auto take_digits = [&] {
    for (; at < cell.size() && is_digit(cell[at]); ++at) whole = whole * 10 + (cell[at] - '0');
  };
  take_digits();
  if (at == 0) return false;
  number = {static_cast<double>(whole), Form::plain};
  if (at == cell.size()) return true;
  const char mark = cell[at++];
  const std::size_t decimals = cell.size() - at;
  take_digits();
  if (at < cell.size() || decimals == 3 || (mark != '.' && mark != ',')) return false;
  number = {static_cast<double>(whole) / exact_powers[decimals],
            mark == '.' ? Form::point : Form::comma};
  return true;
}

// The fast path for full-precision output, such as 1234.5678901234567. Its only mark has too many
// digits beside it to be a thousands separator.
std::optional<double> read_long_decimal([[maybe_unused]] std::string_view cell) {
#ifdef __cpp_lib_to_chars
  if (cell.size() > exact_digits + 1 && is_digit(cell.front())) {
    double value = 0;
    const char* const begin = cell.data();
    const auto [end, error] =
        std::from_chars(begin, begin + cell.size(), value, std::chars_format::fixed);
    if (error == std::errc{} && end == begin + cell.size()) return value;
  }
#endif
  return {};
}

}  // namespace

Number read_number(std::string_view cell) {
  if (cell.empty()) return {0, Form::empty};
  const bool negative = take_sign(cell);
  if (Number number; read_short_decimal(cell, number)) {
    return {negative ? -number.value : number.value, number.form};
  }
  if (cell.size() > most_digits) return {};
  if (const std::optional<double> value = read_long_decimal(cell)) {
    const bool point = cell.find('.') != std::string_view::npos;
    return {negative ? -*value : *value, point ? Form::point : Form::plain};
  }
  Digits digits{cell};
  std::array<Mark, most_marks> marks;
  std::size_t mark_count = 0;
  while (!cell.empty()) {
    if (const char symbol = cell.front(); is_digit(symbol)) {
      ++digits.count;
      digits.whole = digits.whole * 10 + static_cast<std::uint64_t>(symbol - '0');
      cell.remove_prefix(1);
      continue;
    }
    const char mark = take_mark(cell);
    if (mark == 0) break;
    if (mark_count == marks.size()) return {};
    marks[mark_count++] = {mark, digits.count};
  }
  digits.text.remove_suffix(cell.size());
  const bool scientific = !cell.empty();
  std::optional<int> exponent = scientific ? read_exponent(cell) : 0;
  if (digits.count == 0 || !exponent) return {};
  const Form form = read_marks({marks.data(), mark_count}, digits, scientific, *exponent);
  if (form == Form::text) return {};
  const double value = scale(digits, *exponent);
  if (!std::isfinite(value)) return {};
  return {negative ? -value : value, form};
}

}  // namespace momentlp::tables
