PYTHON ?= python3
CORES ?= 2
export PATH := $(CURDIR)/.venv/bin:$(PATH)
BENCHMARKS ?= counts limits mamba_block training_step inference batches station_day network_day scale
PIECES ?= shipped continuous catalog fine_tuning magnitudes pickers classifiers augmentation
WORK ?= ../quakemill-results
INSTALLED := .venv/installed

.PHONY: demo test lint generated bench results install

demo: $(INSTALLED)
	.venv/bin/snakemake --cores $(CORES)

test: $(INSTALLED)
	.venv/bin/pytest -n $(CORES) --dist loadfile --no-loadscope-reorder $(PYTEST_ARGS)

lint: $(INSTALLED)
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy
	.venv/bin/lint-imports
	.venv/bin/snakefmt --check Snakefile workflow
	.venv/bin/snakemake --lint

generated: $(INSTALLED)
	.venv/bin/python scripts/generate.py

# Without cached bytecode, a timed process spends seconds on compiling its imports.
bench: $(INSTALLED)
	unset PYTHONDONTWRITEBYTECODE; set -e; for name in $(BENCHMARKS); do .venv/bin/python benchmarks/into_docs.py benchmarks/$$name.py; done

results: $(INSTALLED)
	@test -n "$(DATA)" || { echo "Name the folder of recorded data: make results DATA=..."; exit 1; }
	set -e; for piece in $(PIECES); do .venv/bin/python benchmarks/into_docs.py benchmarks/results.py "$(DATA)" "$(WORK)" $$piece; done

install: $(INSTALLED)

$(INSTALLED): pyproject.toml constraints.txt
	@$(PYTHON) -c 'import sys; sys.version_info >= (3, 11) or sys.exit("Quakemill needs Python 3.11 or later. Name one with: make PYTHON=python3.11")'
	test -x .venv/bin/pip || $(PYTHON) -m venv .venv
	.venv/bin/pip install --constraint constraints.txt --editable '.[dev]'
	touch $@
