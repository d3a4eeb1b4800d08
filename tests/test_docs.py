"""The examples in the README and the manual run, and their links lead somewhere.

A page's ```python blocks run in order in one namespace, and so does each `momentlp ...` line of
its ```sh blocks, in a scratch folder with a copy of examples/. A command must exit with 0, or with
the N of a trailing `# exit N`. A block after the line `<!-- not run -->` is left out.
"""

import re
import shutil
import subprocess
import sys
import types
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(
    r"(?P<skip><!-- not run -->\s*)?^(?P<indent> *)```(?P<language>\w*)\n(?P<code>.*?)^ *```$",
    re.MULTILINE | re.DOTALL,
)


def examples_in(text):
    """(language, line, code) for each Python block and each command."""
    for block in BLOCK.finditer(text):
        if block["skip"]:
            continue
        line = text.count("\n", 0, block.start("code")) + 1
        code = re.sub(f"(?m)^{block['indent']}", "", block["code"])
        if block["language"] == "python":
            yield "python", line, code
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
def test_examples_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    namespace = vars(types.ModuleType("__main__"))
    for language, line, code in examples_in(page.read_text("utf-8")):
        if language == "python":
            exec(compile("\n" * (line - 1) + code, page, "exec"), namespace)
        else:
            run_command(code)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    prose = re.sub(r"`[^`\n]*`", "", BLOCK.sub("", page.read_text("utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_examples_are_found_and_marked_ones_left_out():
    text = (
        "```python\na = 1\n```\n<!-- not run -->\n\n```python\nb = 2\n```\n"
        "- item\n  ```sh\n  pip install .\n  momentlp solve \\\n  a.cor\n  ```\n"
    )
    assert list(examples_in(text)) == [
        ("python", 2, "a = 1\n"),
        ("sh", 11, "momentlp solve  a.cor"),
    ]
