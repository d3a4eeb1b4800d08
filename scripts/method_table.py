"""Write the table of docs/reference/methods.md from the methods' declarations."""

import re
from pathlib import Path

from momentlp.engine.methods import FEATURES
from momentlp.methods import METHODS


def table() -> str:
    """What works with what, in Markdown."""
    heads = ["Model", "`method`", "What it does", "`solver`", *(part.title for part in FEATURES)]
    rows = [heads, ["---"] * len(heads)]
    for method in METHODS:
        name = f'`"{method.name if method.selectable else "auto"}"`'
        solvers = ", ".join(f'`"{solver}"`' for solver in method.solvers)
        accepted = ("yes" if feature in method.accepts else "no" for feature in FEATURES)
        rows.append([method.model, name, method.title, solvers, *accepted])
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


if __name__ == "__main__":
    page = Path(__file__).parents[1] / "docs" / "reference" / "methods.md"
    text = page.read_text(encoding="utf-8")
    text = re.sub(r"(?m)^\| Model \|.*\n(\|.*\n)*", lambda _: table(), text, count=1)
    page.write_text(text, encoding="utf-8")
