"""The library's messages name Python arguments. On the command line, they name flags."""

import re

_ASIDE = re.compile(r" \(in Python, [^)]*\)")
_WITH_VALUE = re.compile(r"(?<![\w'])(rule|method|solver|encoding)='([\w-]+)'")
_BARE = re.compile(r"(?<![\w'-])(samples|time_limit|encoding|time|stoch)=(?=[\s.,;)]|$)")


def in_flags(message: str) -> str:
    message = _WITH_VALUE.sub(r"--\1 \2", _ASIDE.sub("", message))
    return _BARE.sub(lambda found: "--" + found[1].replace("_", "-"), message)
