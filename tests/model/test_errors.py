"""Messages in the terms of Python and of the command line."""

import pickle

import pytest

from momentlp.model.errors import InputError, InputWarning, for_cli, option, warn

TEXT = (
    "Use "
    + option("rule", "linear")
    + ", "
    + option("totals", False)
    + " or "
    + option("time_limit")
)


def test_a_message_has_two_wordings():
    assert TEXT == "Use rule='linear', totals=False or time_limit"
    assert for_cli(TEXT) == "Use --rule linear, --no-totals or --time-limit"
    assert for_cli("a name such as rule='linear'") == "a name such as rule='linear'"


def test_errors_and_warnings_keep_both_through_pickling():
    with pytest.warns(InputWarning) as caught:
        warn(TEXT)
    for carrier in (TEXT, InputError(TEXT), caught[0].message):
        text = str(pickle.loads(pickle.dumps(carrier)))
        assert (text, for_cli(text)) == (TEXT, for_cli(TEXT))
