PYTHON ?= python3
DEMO := .venv-demo/bin
DEV := .venv/bin

.PHONY: demo test test-slow lint benchmarks vertices mutants fuzz

# The base install, from wheels alone. A refutation exits with 1, which is what the second run must show.
demo: .venv-demo/installed
	@mkdir -p out
	$(DEMO)/pefcert verify examples/curby-28297.json -o out/curby-28297.json
	$(DEMO)/pefcert verify examples/curby-28297.json --model ns -o out/curby-28297-ns.json; test $$? -eq 1
	@rm -f out/demo-*
	$(DEMO)/pefcert simulate --family werner:chsh=2.4 --trials 100000 --seed 1 -o out/demo-calibration.csv
	$(DEMO)/pefcert design out/demo-calibration.csv --model tsirelson --output-bits 512 -o out/demo-table.json
	$(DEMO)/pefcert simulate --family werner:chsh=2.4 --trials 30000 --seed 2 -o out/demo-run.csv
	head -c 10000 /dev/urandom > out/demo-seed.bin
	$(DEMO)/pefcert generate out/demo-table.json out/demo-run.csv --seed out/demo-seed.bin --bits 512 \
		-o out/demo-bits.bin --receipt out/demo-receipt.json
	$(DEMO)/pefcert check out/demo-receipt.json --model tsirelson --min-bits 512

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
	for name in certificates/*checker.py; do $(DEV)/python -m scripts.mutants $$(basename $$name .py) || exit 1; done

fuzz: .venv/installed
	$(DEV)/pip install --quiet atheris
	for target in numbers tables data certificates; do $(DEV)/python -m scripts.fuzz $$target || exit 1; done
