PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp')

.PHONY: test lint

test: $(VENV)/installed
	$(BIN)/pytest -n 2

lint: $(VENV)/installed
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP)
	find cpp -name '*.cpp' | xargs -P 2 -I {} $(BIN)/clang-tidy --quiet {} -- -std=c++20 -Icpp \
		$$($(BIN)/python -m pybind11 --includes | sed 's/-I/-isystem /g')

$(VENV)/installed: pyproject.toml CMakeLists.txt $(CPP)
	test -d $(VENV) || $(PYTHON) -m venv $(VENV)
	$(BIN)/pip install --quiet --editable '.[test,lint]'
	touch $@
