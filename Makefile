PYTHON ?= python3
VENV ?= .venv
BIN := $(abspath $(VENV))/bin

.PHONY: demo test lint bench install
demo: install
	"$(BIN)/fetcard" demo -o fetcard-demo/phemt --force
	"$(BIN)/fetcard" demo --switch -o fetcard-demo/switch --force

install: $(VENV)/runtime.stamp
	@sh .ci/system-packages runtime "$(BIN)"

test: $(VENV)/test.stamp
	@sh .ci/system-packages test "$(BIN)"
	PATH="$(BIN):$$PATH" "$(BIN)/pytest" -q -n 2 $(ARGS)

# mypy does not follow the mapping from folders to packages, so it reads an installed copy.
lint: $(VENV)/test.stamp
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	rm -rf build/lib build/typed
	"$(BIN)/pip" install -q --no-deps --target build/typed .
	cd build/typed && "$(BIN)/mypy" --config-file ../../pyproject.toml --cache-dir ../mypy -p fetcard

bench: install $(VENV)/test.stamp
	"$(BIN)/python" benchmarks/accuracy.py
	"$(BIN)/python" benchmarks/speed.py

$(VENV)/bin/pip:
	@sh .ci/system-packages python "$(PYTHON)"
	$(PYTHON) -m venv $(VENV)

$(VENV)/runtime.stamp: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install -q --disable-pip-version-check -e .
	touch $@

$(VENV)/test.stamp: pyproject.toml | $(VENV)/bin/pip
	"$(BIN)/pip" install -q --disable-pip-version-check -e ".[test]"
	touch $@ $(VENV)/runtime.stamp
