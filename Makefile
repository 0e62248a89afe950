# Every target sets up .venv by itself, and rebuilds only what changed.
PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
SOURCES := CMakeLists.txt pyproject.toml $(shell find cpp python -type f ! -name '*.pyc' ! -name '*.so')
CPP_FILES := $(shell find cpp bench tools -name '*.[ch]pp')
CMAKE = PATH="$(abspath $(BIN)):$$PATH" cmake
CONFIGURE = $(CMAKE) -S . -G Ninja -DCMAKE_BUILD_TYPE=Sanitize \
	-DPython_EXECUTABLE=$(abspath $(BIN))/python -Dpybind11_DIR=$$($(BIN)/python -m pybind11 --cmakedir)
WERROR ?= OFF
# UNITY=OFF builds file by file, which is quicker when you are editing the C++.
UNITY ?= ON
BUILD_FLAGS := --no-build-isolation -Cbuild-dir=build/wheel \
	-Ccmake.define.TVSVD_WERROR=$(WERROR) -Ccmake.define.TVSVD_UNITY=$(UNITY)

.PHONY: demo test test-long docs pictures lint format bench bench-cpp benchmarks-configured sanitize \
	test-minimum test-packaging test-clang test-aarch64 build-windows clean

demo: $(VENV)/installed
	$(BIN)/tvsvd demo

test: $(VENV)/installed $(VENV)/has-test
	$(BIN)/python -m pytest $(PYTEST_FLAGS)

# Statistics over many seeds, long integrations and whole reproductions.
test-long: $(VENV)/installed $(VENV)/has-test
	$(BIN)/python -m pytest -m slow $(PYTEST_FLAGS)

# A fresh build, so that no warning is hidden by a page that has not changed.
docs: $(VENV)/installed $(VENV)/has-docs
	rm -rf build/docs docs/generated
	$(BIN)/python -m sphinx --quiet --fail-on-warning docs build/docs
	@echo "Open build/docs/index.html"

pictures: $(VENV)/installed $(VENV)/has-docs
	$(BIN)/python docs/images/draw.py

lint: $(VENV)/has-lint $(VENV)/has-build
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/clang-format --dry-run --Werror $(CPP_FILES)
	$(BIN)/python tools/tidy.py $(filter %.cpp,$(CPP_FILES))

format: $(VENV)/has-lint
	$(BIN)/ruff format
	$(BIN)/clang-format -i $(CPP_FILES)

bench: benchmarks-configured $(VENV)/has-bench
	$(CMAKE) --build build/wheel --target eigen_peer _benchmarks
	$(BIN)/python bench/run.py $(BENCH_FLAGS)

bench-cpp: benchmarks-configured
	$(CMAKE) --build build/wheel --target _benchmarks
	$(BIN)/python bench/cpp/run.py build/wheel $(BENCH_FLAGS)

benchmarks-configured: $(VENV)/installed
	$(CMAKE) -B build/wheel -S . -DTVSVD_BENCHMARKS=ON \
		-DTVSVD_PEER_ISA=$$($(BIN)/python -c 'import tvsvd; print(tvsvd.instruction_set())')

sanitize: $(VENV)/has-build $(VENV)/has-test
	$(CONFIGURE) -B build/address -DTVSVD_SANITIZE=address,undefined
	$(CONFIGURE) -B build/thread -DTVSVD_SANITIZE=thread -DTVSVD_ISAS=baseline
	PATH="$(abspath $(BIN)):$$PATH" tools/sanitize.sh $(PYTEST_FLAGS)

test-minimum: $(VENV)/installed
	tools/test_minimum.sh $(BIN)/python $(PYTEST_FLAGS)

test-packaging: $(VENV)/has-build
	tools/test_packaging.sh $(BIN)/python

# docs/platforms.md lists the Debian packages that these three need.
test-clang: $(VENV)/has-build $(VENV)/has-test
	PATH="$(abspath $(BIN)):$$PATH" tools/test_clang.sh $(PYTEST_FLAGS)

test-aarch64:
	$(MAKE) -f tools/cross.mk aarch64

build-windows: $(VENV)/has-build
	$(MAKE) -f tools/cross.mk windows EIGEN=$$(echo $(VENV)/lib/*/site-packages/eigency/eigen)

clean:
	rm -rf $(VENV) build dist docs/generated

$(BIN)/python:
	$(PYTHON) -m venv $(VENV)

# Installs one list of requirements from pyproject.toml, without building tvsvd again.
.PRECIOUS: $(VENV)/has-%
$(VENV)/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python tools/requirements.py $* > $@.txt
	$(BIN)/python -m pip install --quiet -r $@.txt
	touch $@

$(VENV)/installed: $(SOURCES) $(VENV)/has-build
	@echo "Building tvsvd. The first build takes a few minutes."
	PATH="$(abspath $(BIN)):$$PATH" $(BIN)/python -m pip install --quiet --no-deps --force-reinstall $(BUILD_FLAGS) .
	touch $@
