"""Packages that momentlp can do without."""

from typing import Any


def pandas() -> Any:
    try:
        import pandas as pd
    except ImportError:
        raise ImportError("to_frame needs pandas: pip install 'momentlp[pandas]'") from None
    return pd
