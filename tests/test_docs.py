"""The examples in the README and the manual run, and their links lead somewhere.

A page's ```python blocks run in order in one namespace, and so does each `momentlp ...` line of
its ```sh blocks, in a scratch folder with a copy of examples/. A command must exit with 0, or with
the N of a trailing `# exit N`. A block after the line `<!-- not run -->` is left out.

A block after the line `<!-- output -->` holds what the Python before it printed. A picture that a
page's code draws lies beside the page. `make pictures` writes both anew.
"""

import os
import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

import momentlp

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
API = ROOT / "docs/reference/api.md"
BLOCK = re.compile(
    r"(<!-- (?P<mark>not run|output) -->\s*)?"
    r"^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


def examples_in(text):
    """(language, line, code) for each Python block, its output, and each command."""
    for block in BLOCK.finditer(text):
        if block["mark"] == "not run":
            continue
        line = text.count("\n", 0, block.start("code")) + 1
        code = re.sub(f"(?m)^{block['indent']}", "", block["code"])
        if block["language"] == "python" or block["mark"]:
            yield block["mark"] or "python", line, code
        elif block["language"] == "sh":
            for command in re.findall(r"(?m)^momentlp\b.*", code.replace("\\\n", " ")):
                yield "sh", line, command


def run_command(command):
    stated = re.search(r"#\s*exits? (?:with )?(\d+)", command)
    run = subprocess.run(
        f'"{sys.executable}" -m {command}', shell=True, capture_output=True, text=True, timeout=300
    )
    assert run.returncode == (int(stated[1]) if stated else 0), (
        f"{command}\n{run.stdout}{run.stderr}"
    )
    assert "Traceback" not in run.stderr


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize(
    "page", [page for page in PAGES if any(examples_in(page.read_text("utf-8")))], ids=name_of
)
def test_examples_run(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    namespace, text = vars(types.ModuleType("__main__")), page.read_text("utf-8")
    shown, printed = [], []
    for language, line, code in examples_in(text):
        if language == "python":
            capsys.readouterr()
            exec(compile("\n" * (line - 1) + code, page, "exec"), namespace)
        elif language == "output":
            shown.append(code)
            printed.append(re.sub(r"(?m) +$", "", capsys.readouterr().out))
        else:
            run_command(code)
    if os.environ.get("MOMENTLP_REDRAW"):
        redraw(page, text, printed, tmp_path)
    else:
        assert printed == shown


def redraw(page, text, printed, folder):
    def with_output(block):
        if block["mark"] != "output":
            return block[0]
        return f"<!-- output -->\n```text\n{printed.pop(0)}```"

    page.write_text(BLOCK.sub(with_output, text), "utf-8")
    for picture in folder.glob("*.png"):
        if f"]({picture.name})" in text:
            shutil.copy(picture, page.parent)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_api_reference_has_every_public_name():
    listed = re.findall(r"(?m)^\.\. auto\w+:: (\w+)(?:\(\))?$", API.read_text("utf-8"))
    assert set(listed) == set(momentlp.__all__) - {"examples", "__version__"}


def test_examples_are_found_and_marked_ones_left_out():
    text = (
        "```python\na = 1\n```\n<!-- not run -->\n\n```python\nb = 2\n```\n"
        "- item\n  ```sh\n  pip install .\n  momentlp solve \\\n  a.cor\n  ```\n"
    )
    assert list(examples_in(text)) == [
        ("python", 2, "a = 1\n"),
        ("sh", 11, "momentlp solve  a.cor"),
    ]
