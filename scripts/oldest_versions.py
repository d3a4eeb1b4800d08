"""Print pip constraints that hold each dependency and extra at the oldest version we declare."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
extras = [needs for name, needs in project["optional-dependencies"].items() if name != "test"]
for requirement in sum(extras, project["dependencies"]):
    name, oldest = re.findall(r"^([\w-]+).*?>=([\d.]+)", requirement)[0]
    print(f"{name}=={oldest}")
