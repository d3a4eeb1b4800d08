# Each target sets up what it needs. docs/contributing.md describes them.
PYTHON ?= python3
VENV ?= .venv
JOBS ?= 2
CLANG ?= clang++

BIN := $(VENV)/bin
TOOLS := build/tools/bin
CPP := $(shell find cpp -name '*.cpp' -o -name '*.hpp')
CPP_TESTS := $(wildcard tests/cpp/*.cpp tests/cpp/*.hpp)
CORE := pyproject.toml CMakeLists.txt $(CPP)
PACKAGE := $(CORE) README.md $(shell find python -name '*.py' -o -name '*.pyi')
WHEEL = $$(ls dist/*.whl)

# `make test FROM=wheel` tests the built wheel instead of the editable install.
TESTED := $(if $(filter wheel,$(FROM)),build/test-wheel,$(VENV))

# The build tools stay in the environment, so that a second build compiles only what changed.
EDITABLE := $(BIN)/pip install --quiet --no-build-isolation -C build-dir=$(VENV)/core --editable

# $(call environment,FOLDER): a virtual environment whose pip knows dependency groups.
environment = $(PYTHON) -m venv $(1) && $(1)/bin/python -m pip install --quiet 'pip>=25.1'

# $(call compile,NAME,OPTIONS): build with CMake in build/NAME, with warnings as errors.
compile = $(BIN)/cmake -S . -B build/$(1) -G Ninja --log-level=WARNING -DMOMENTLP_WERROR=ON \
	-DCMAKE_MAKE_PROGRAM="$(abspath $(BIN))/ninja" $(2) && $(BIN)/cmake --build build/$(1) -j $(JOBS)
# The module and the C++ tests, optimised as in a wheel.
EVERYTHING = -DCMAKE_BUILD_TYPE=Release -DMOMENTLP_CPP_TESTS=ON \
	-DPython_EXECUTABLE="$(abspath $(BIN))/python" -Dpybind11_DIR="$$($(BIN)/pybind11-config --cmakedir)"

.PHONY: demo test test-cpp docs pictures bench lint wheel installs clang aarch64 oldest \
	sanitize clean

demo: $(VENV)/core.stamp
	$(BIN)/momentlp solve examples/steel/plan.lp --history examples/steel/hours.csv --first-stage steel

test: $(TESTED)/test.stamp
	$(TESTED)/bin/pytest -n $(JOBS) $(TESTS)

test-cpp: $(VENV)/build.stamp
	$(call compile,test-cpp,-DMOMENTLP_CPP_TESTS=ON -DMOMENTLP_MODULE=OFF)
	build/test-cpp/tests/cpp/core_tests

docs: $(TESTED)/docs.stamp
	$(TESTED)/bin/sphinx-build --quiet --fail-on-warning --fresh-env --conf-dir docs . build/docs
	@echo "Open build/docs/index.html"

pictures: $(VENV)/test.stamp
	MOMENTLP_REDRAW=1 $(BIN)/pytest -n $(JOBS) tests/test_docs.py

bench: $(VENV)/bench.stamp
	$(BIN)/python bench/run.py $(if $(filter-out 0,$(QUICK)),--quick) $(ONLY)

lint: build/tools/stamp
	$(TOOLS)/ruff check
	$(TOOLS)/ruff format --check
	$(TOOLS)/mypy
	@$(TOOLS)/clang-format --dry-run --Werror $(CPP) $(CPP_TESTS)
	find cpp -name '*.cpp' | xargs -P $(JOBS) -I {} $(TOOLS)/clang-tidy --quiet {} -- -std=c++20 -Icpp \
		$$($(TOOLS)/python -m pybind11 --includes | sed 's/-I/-isystem /g')

wheel: build/wheel.stamp

installs: build/wheel.stamp
	$(PYTHON) scripts/try_install.py wheel sdist git

clang: $(VENV)/build.stamp
	$(call compile,clang,$(EVERYTHING) -DCMAKE_CXX_COMPILER=$(CLANG) -DCMAKE_CXX_FLAGS=-stdlib=libc++)
	build/clang/tests/cpp/core_tests

# The module is compiled against this machine's Python headers, and is not loaded.
aarch64: $(VENV)/build.stamp
	$(call compile,aarch64,$(EVERYTHING) -DCMAKE_CXX_COMPILER=aarch64-linux-gnu-g++)
	qemu-aarch64 -L /usr/aarch64-linux-gnu build/aarch64/tests/cpp/core_tests

oldest: build/wheel.stamp
	$(PYTHON) -m venv --clear build/oldest
	$(PYTHON) scripts/oldest_versions.py > build/oldest/constraints.txt
	build/oldest/bin/pip install --quiet --constraint build/oldest/constraints.txt "$(WHEEL)[test]"
	build/oldest/bin/pytest -n $(JOBS) $(TESTS)

# Python itself is not instrumented: the runtimes must be loaded first, and its own leaks ignored.
sanitize:
	$(MAKE) VENV=build/sanitize build/sanitize/test.stamp \
		SKBUILD_CMAKE_DEFINE=MOMENTLP_SANITIZE=ON SKBUILD_INSTALL_STRIP=false
	LD_PRELOAD="$$($(CXX) -print-file-name=libasan.so) $$($(CXX) -print-file-name=libstdc++.so)" \
		ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 UBSAN_OPTIONS=print_stacktrace=1 \
		build/sanitize/bin/pytest -n $(JOBS) --capture=sys $(TESTS)

clean:
	rm -rf .venv build dist

$(VENV)/build.stamp: pyproject.toml
	$(call environment,$(VENV))
	$(BIN)/pip install --quiet --group build
	@touch $@

$(VENV)/core.stamp: $(VENV)/build.stamp $(CORE)
	@echo "Compiling the core; the first time takes a few minutes."
	$(EDITABLE) .
	@touch $@

$(VENV)/test.stamp: $(VENV)/build.stamp | $(VENV)/core.stamp
	$(EDITABLE) '.[test]'
	@touch $@

%/docs.stamp: %/test.stamp
	$(@D)/bin/pip install --quiet 'pip>=25.1'
	$(@D)/bin/pip install --quiet --group docs
	@touch $@

$(VENV)/bench.stamp: $(VENV)/test.stamp
	$(BIN)/pip install --quiet --group bench
	@touch $@

build/test-wheel/test.stamp: build/wheel.stamp
	$(PYTHON) scripts/try_install.py wheel --keep $(@D)
	$(@D)/bin/pip install --quiet "$(WHEEL)[test]"
	@touch $@

build/tools/stamp: pyproject.toml
	$(call environment,build/tools)
	$(TOOLS)/pip install --quiet --group lint --group wheel
	@touch $@

# The wheel is built from the sdist, which proves that the sdist is whole.
build/wheel.stamp: build/tools/stamp $(PACKAGE)
	rm -rf dist build/unrepaired
	$(TOOLS)/python -m build --outdir build/unrepaired
	PATH="$(abspath $(TOOLS)):$$PATH" auditwheel repair --wheel-dir dist build/unrepaired/*.whl
	mv build/unrepaired/*.tar.gz dist/
	@touch $@
