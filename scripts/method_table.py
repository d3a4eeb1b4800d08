"""Write the table of docs/reference/methods.md from the methods' declarations."""

import re
from pathlib import Path

from momentlp.engine.methods import table_of
from momentlp.methods import METHODS

page = Path(__file__).parents[1] / "docs" / "reference" / "methods.md"
text = page.read_text(encoding="utf-8")
text = re.sub(r"(?m)^\| Model \|.*\n(\|.*\n)*", lambda _: table_of(METHODS), text, count=1)
page.write_text(text, encoding="utf-8")
