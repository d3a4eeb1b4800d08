import json
import shlex
import shutil
from pathlib import Path
from typing import NamedTuple

import pytest

from momentlp.cli.main import main


class Run(NamedTuple):
    code: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Runs a command line in a copy of the steel example. STEEL stands for its usual arguments."""
    shutil.copytree(Path(__file__).parents[2] / "examples" / "steel", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)

    def run(line):
        line = line.replace("STEEL", "plan.lp --history hours.csv --first-stage steel")
        return Run(main(shlex.split(line)), *capsys.readouterr())

    return run
