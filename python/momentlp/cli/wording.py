"""The library's messages speak of Python arguments. The command line's speak of flags and names."""

import re

# A name as `repr` quotes it.
_NAME = r"""(?:'(?:[^'\\]|\\.)*'|"[^"]*")"""
_REWORDINGS = [
    (r" \(in Python, [^)]*\)", ""),
    (r"\w+ \(on the command line, ([^)]*)\)", r"\1"),
    (r"\b(\w+)= or --\1", r"--\1"),
    (r"(?<![\w'])(?:solve with )?(rule|method|solver|encoding)='([\w-]+)'", r"--\1 \2"),
    (r"(^|, )(method|encoding) is '", r"\1--\2 is '"),
    (r", printed=True and", " and"),
    (r"(?<![\w'-])samples=(?=[\s.,;)]|$)", "--samples N"),
    (r"(?<![\w'-])time_limit=(?=[\s.,;)]|$)", "--time-limit"),
    (r"Use distribution\.sample\(n, seed\) in its place, or solve it", "Solve it"),
    (r"(?<= )saa(?=[.,](?: |$))", "--samples N"),
    (r"a scipy\.stats marginal", "a continuous entry"),
    (rf"the support of z\[\d+\] \(({_NAME})\)", r"the support of \1"),
    (rf"\b(mean|std|variance|second_moment)\[\d+\] \(({_NAME})\)", r"the \1 of \2"),
    (r"pass variance= instead", "head the column variance"),
    (rf"d_z\[\d+, \d+\] makes (the cost of {_NAME}) depend on {_NAME}", r"\1 is uncertain"),
    (r"\(Independent or Scenarios; --classical\), or put the mean cost in d", "with --classical"),
]


def in_flags(message: str) -> str:
    for pattern, replacement in _REWORDINGS:
        message = re.sub(pattern, replacement, message)
    return message
