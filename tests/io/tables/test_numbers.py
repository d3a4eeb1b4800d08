import math

import numpy as np
import pytest

from momentlp._core import tables
from momentlp.io.tables import cells


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("12", 12),
        ("+.5", 0.5),
        ("5.", 5),
        ("1,5E+03", 1500),
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1.234.567", 1234567),
        ("12,34,567.5", 1234567.5),
        ("1 234,5", 1234.5),
        ("1\u202f234\u00a0567", 1234567),
        ("1\u2019234.5", 1234.5),
        ("\u22127.5", -7.5),
        ("(1,234.50)", -1234.5),
        ("7.5-", -7.5),
        ("-$7.50", -7.5),
        ("7,50 €", 7.5),
        ("95.1%", 0.951),
        ("\uff12\uff11\uff0e\uff15", 21.5),
        ("-Infinity", -math.inf),
    ],
)
def test_numbers_as_people_write_them(text, value):
    assert cells.read_cell(text)[0] == value


@pytest.mark.parametrize(
    "text",
    [
        *["31.01.2024", "2024-01-31", "1,2,3", "1,23.5", "1.234,567.8", "12 34", "1,234,56"],
        *["1e", "e5", "1e999", "1e99999999999", ".", "-", "--5", "(-5)", "1_000", "0x10", "10²"],
        *["½", "12 kg", "$", "()", "%", "9" * 500, "1" + ",000" * 20, "0,123,456", "#DIV/0!"],
    ],
)
def test_other_text_is_no_number(text):
    assert cells.read_cell(text)[1] == cells.TEXT


@pytest.mark.parametrize(
    ("text", "form"),
    [
        ("1.234", cells.MAYBE_POINT),
        ("123,456", cells.MAYBE_COMMA),
        ("0.234", cells.POINT),
        ("1234,567", cells.COMMA),
        ("1.234e0", cells.POINT),
        ("1,234,567", cells.POINT),
        ("1 234", cells.PLAIN),
        ("N/A", cells.EMPTY),
    ],
)
def test_what_a_cell_tells_of_the_decimal_mark(text, form):
    assert cells.read_cell(text)[1] == form


def test_rounding_is_pythons_own():
    rng = np.random.default_rng(0)
    for value in (rng.standard_normal(2000) * 10.0 ** rng.integers(-300, 300, 2000)).tolist():
        for text in (repr(value), f"{value:.6g}", f"{value % 1e6:.9f}"):
            assert tables.read_number(text)[0] == float(text)


def test_random_text_never_breaks_the_scanner():
    rng = np.random.default_rng(1)
    for _ in range(2000):
        text = "".join(rng.choice(list('12,.;"\n\r \te-é\0'), rng.integers(30)))
        verbatim = rng.integers(2, size=rng.integers(4)).astype(np.uint8)
        columns, lines, _, _ = tables.read_body(text, ",", int(rng.integers(-1, 3)), verbatim, 99)
        assert (np.diff(lines) > 0).all()
        for values, forms, texts in columns:
            assert len(values) == len(forms) == len(lines)
            assert (values[forms == cells.TEXT] < len(texts)).all()
