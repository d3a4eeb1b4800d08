"""The library's messages name Python arguments. On the command line, they name flags."""

import re

_REWORDINGS = [
    (r" \(in Python, [^)]*\)", ""),
    (r"\w+ \(on the command line, ([^)]*)\)", r"\1"),
    (r"\b(\w+)= or --\1", r"--\1"),
    (r"(?<![\w'])(?:solve with )?(rule|method|solver|encoding)='([\w-]+)'", r"--\1 \2"),
    (r"(?<![\w'-])samples=(?=[\s.,;)]|$)", "--samples N"),
    (r"(?<![\w'-])time_limit=(?=[\s.,;)]|$)", "--time-limit"),
    (r"(?<=[a-z,] )saa(?=[ .,;])", "--samples N"),
    (r"a scipy\.stats marginal", "a continuous entry"),
    (r"\(Independent or Scenarios; --classical\), or put the mean cost in d", "with --classical"),
]


def in_flags(message: str) -> str:
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message
