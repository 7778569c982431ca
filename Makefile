PYTHON ?= python3
DEMO := .venv-demo/bin
DEV := .venv/bin

.PHONY: demo test test-slow lint benchmarks vertices mutants fuzz

# The base install, from wheels alone. A refutation exits with 1, which is what the second run must show.
demo: .venv-demo/installed
	@mkdir -p out
	$(DEMO)/pefcert verify examples/curby-28297.json -o out/curby-28297.json
	$(DEMO)/pefcert verify examples/curby-28297.json --model ns -o out/curby-28297-ns.json; test $$? -eq 1

.venv-demo/installed: pyproject.toml
	$(PYTHON) -m venv .venv-demo
	$(DEMO)/pip install --quiet --only-binary :all: --editable .
	@touch $@

.venv/installed: pyproject.toml
	sh scripts/system-packages.sh cddlib
	$(PYTHON) -m venv .venv
	. scripts/build-flags.sh && $(DEV)/pip install --quiet --editable ".[test]"
	@touch $@

lint: .venv/installed
	$(DEV)/ruff check .
	$(DEV)/ruff format --check .
	$(DEV)/mypy
	$(DEV)/lint-imports

test: lint
	$(DEV)/pytest -q -n auto --dist loadfile -m "not slow"

test-slow: .venv/installed
	$(DEV)/pytest -q -n auto --dist loadfile -m slow

benchmarks: .venv/installed
	$(DEV)/python -m benchmarks

vertices: .venv/installed
	$(DEV)/python -m exact.models.stored

mutants: .venv/installed
	$(DEV)/pip install --quiet cosmic-ray
	$(DEV)/python -m scripts.mutants checker
	$(DEV)/python -m scripts.mutants quantum_checker

fuzz: .venv/installed
	$(DEV)/pip install --quiet atheris
	for target in numbers tables data certificates; do $(DEV)/python -m scripts.fuzz $$target || exit 1; done
