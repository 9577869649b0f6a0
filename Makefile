# `make demo` and `make test` do all their own set-up on Debian and Ubuntu. Choose an interpreter with PYTHON=.

VENV ?= .venv
BIN := $(VENV)/bin
BUILD_INPUTS := pyproject.toml setup.py icd/pumice/abi/extensions.py $(wildcard json/* native_shim/*.py native_shim/c/*)
TEST_PACKAGES := libvulkan1 libvulkan-dev vulkan-validationlayers vulkan-tools glslang-tools glslc spirv-tools \
	mesa-vulkan-drivers xvfb xauth libxcb1-dev libx11-dev libx11-xcb1 chromium vkd3d-demos gfxreconstruct ffmpeg valgrind \
	mesa-utils libgl1-mesa-dri

.PHONY: demo test lint check wheel support clean test-packages

demo: $(VENV)/.installed
	$(BIN)/pumice demo

test: test-packages $(VENV)/.installed-dev
	$(BIN)/pytest -n auto --maxprocesses 8

lint: $(VENV)/.installed-dev
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports

check: lint test

wheel: $(VENV)/.installed-dev
	$(BIN)/python -m build --wheel

support: $(VENV)/.installed-dev
	$(BIN)/python -m tools.support --write

test-packages:
	@.ci/install-packages $(TEST_PACKAGES)

$(BIN)/python:
	@PYTHON="$(PYTHON)" .ci/make-venv "$(VENV)"

$(VENV)/.installed: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable .
	@touch $@

$(VENV)/.installed-dev: $(BUILD_INPUTS) | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable '.[dev]'
	@touch $@ $(VENV)/.installed

clean:
	rm -rf "$(VENV)" build dist icd/*.egg-info icd/pumice/lib icd/pumice/pumice_icd.json
	cd icd/pumice/abi && rm -f _ffi*.so format_table.py registry.py spv.py vk.py wrappers.py
