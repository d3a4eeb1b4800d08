"""Sphinx settings for `make docs`. The pages are plain Markdown, so they read well on GitHub."""

import re
import shutil
from importlib.metadata import version as installed

from docutils import nodes
from latex2mathml.converter import convert

project = "momentlp"
release = installed(project)
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
root_doc = "README"
include_patterns = ["README.md", "CHANGELOG.md", "docs/**.md"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # Most arguments are `Any`; the docstrings say what they take.
# Keeps names that share a description on one line.
napoleon_use_param = False
napoleon_custom_sections = [("Attributes", "params_style")]
highlight_language = "none"
add_module_names = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = html_show_sourcelink = False
html_show_search_summary = False  # A browser will not fetch summaries from a folder on disk.
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_math_renderer = "mathml"


def _mathml(formula, display):
    # A prime is a transpose. Browsers draw it badly unless a mathematical font is installed.
    return convert(formula.replace("'", r"^{\top}"), display=display)


def _inline_math(writer, node):
    writer.body.append(_mathml(node.astext(), "inline"))
    raise nodes.SkipNode


def _displayed_math(writer, node):
    formula, _, tag = node.astext().partition(r"\tag{")
    number = f"<span>({tag.partition('}')[0]})</span>" if tag else ""
    writer.body.append(f'<div class="equation">{_mathml(formula, "block")}{number}</div>')
    raise nodes.SkipNode


def _add_contents(app, name, source):
    """The README's table of pages is the site's menu too."""
    if name != root_doc:
        return
    for caption, links in re.findall(
        r"(?m)^\| (.+?) \| (\[.+) \|$", source[0].split("## Manual")[1]
    ):
        pages = "\n".join(re.findall(r"\]\((.+?)\.md\)", links))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {caption}\n{pages}\n```\n"


def _add_home_page(app, error):
    if error is None:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app):
    app.connect("source-read", _add_contents)
    app.connect("build-finished", _add_home_page)
    # Browsers draw MathML themselves, so the site loads no script or font from the network.
    app.add_html_math_renderer("mathml", (_inline_math, None), (_displayed_math, None))
