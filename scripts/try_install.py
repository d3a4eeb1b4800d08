"""Install momentlp as a user would, into clean environments, and run it outside the checkout."""

import argparse
import os
import subprocess
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
KINDS = {"wheel": "*.whl", "sdist": "*.tar.gz", "git": None}

CHECK_CONTENTS = """
import sys
from pathlib import Path
import momentlp.examples
home = Path(momentlp.__file__).resolve().parent
assert home.is_relative_to(Path(sys.prefix).resolve()), f"momentlp came from {home}"
missing = [name for name in sys.argv[1:] if not (home / name).is_file()]
assert not missing, f"the installed package lacks {missing}"
"""


def source_of(kind: str) -> str:
    if kind == "git":
        return f"git+{ROOT.as_uri()}"
    found = list((ROOT / "dist").glob(KINDS[kind]))
    if len(found) != 1:
        raise SystemExit(f"dist/ should hold one {kind}, and has {len(found)}; run `make wheel`.")
    return str(found[0])


def try_install(source: str, keep: Path | None) -> None:
    package = ROOT / "python" / "momentlp"
    types = ["py.typed", *(str(path.relative_to(package)) for path in package.rglob("*.pyi"))]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    no_compiler = ["--only-binary=:all:"] if source.endswith(".whl") else []
    with tempfile.TemporaryDirectory() as outside:
        home = keep.resolve() if keep else Path(outside, "environment")
        venv.create(home, clear=True, with_pip=True, symlinks=True)
        for program, *arguments in (
            ["pip", "install", "--quiet", "--disable-pip-version-check", *no_compiler, source],
            ["python", "-c", CHECK_CONTENTS, *types],
            ["momentlp", "paper"],
        ):
            command = [home / "bin" / program, *arguments]
            if subprocess.run(command, cwd=outside, env=variables).returncode:
                raise SystemExit(f"{program} failed for {source}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("kinds", nargs="+", choices=KINDS, help="git installs the last commit")
    parser.add_argument("--keep", type=Path, help="replace this folder with the environment")
    options = parser.parse_args()
    if options.keep and options.keep.exists() and not (options.keep / "pyvenv.cfg").exists():
        parser.error(f"{options.keep} is not a virtual environment, so it will not be replaced")
    for kind in options.kinds:
        print(f"== {kind}", flush=True)
        try_install(source_of(kind), options.keep)
