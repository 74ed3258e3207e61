# Every target sets up .venv first. README.md gives the same commands without make.
PYTHON ?= python3
BIN := .venv/bin
BOOK = $(BIN)/jupyter-book build . --config book/_config.yml --toc book/_toc.yml --path-output book -W -n --keep-going -q
SIDE_BY_SIDE = -n logical --maxprocesses 4 --dist loadgroup --no-loadscope-reorder
# The workers fill the cores, and the tests import the package in many new processes.
TESTING = OMP_NUM_THREADS=1 OPENBLAS_NUM_THREADS=1 PYTHONDONTWRITEBYTECODE=
PYTEST = $(TESTING) $(BIN)/pytest $(SIDE_BY_SIDE) --nbval --nbval-current-env tests notebooks
TESTS ?= tests
ARTICLE = notebooks/article.py notebooks/supplement.py
CHAPTERS ?= $(wildcard notebooks/[0-9]*.py) notebooks/workshop.py $(ARTICLE) $(wildcard notebooks/projects/*.py notebooks/templates/*.py)

.PHONY: replicate test integration quick lint pytest oldest book pdf slides lab notebooks scorecard benchmark speed

replicate: .venv/has-book
	$(BIN)/ensembles replicate
	$(MAKE) --no-print-directory book

book: .venv/has-book
	$(BOOK)
	@echo "Open the book: file://$(CURDIR)/book/_build/html/index.html"

pdf: .venv/has-dev
	$(BOOK)
	$(BIN)/python book/print_pdf.py book/_build/html book/_build/neuronal-ensembles.pdf

slides: .venv/has-slides
	$(BIN)/ensembles slides book/_build/workshop-slides.html --overwrite

test: .venv/has-dev
	$(MAKE) --no-print-directory --jobs 2 --keep-going lint pytest

# What `make test` leaves out: most notebooks, the book, a browser, a cluster and public data.
integration: .venv/has-dev .venv/has-recipes
	$(PYTEST) -m integration

# For use while editing: all but the slow tests, the notebooks and mypy.
quick: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(TESTING) $(BIN)/pytest $(SIDE_BY_SIDE) --quiet -m "not slow" tests

lint: .venv/has-dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/lint-imports --no-cache
	$(BIN)/mypy

pytest: .venv/has-dev
	$(PYTEST) -m "not integration"

# The tests again, with the lowest version that pyproject.toml allows of each requirement.
oldest: | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check uv
	$(BIN)/uv venv --quiet --clear --python $(BIN)/python .venv/oldest
	$(BIN)/uv pip install --quiet --python .venv/oldest --resolution lowest-direct \
		--requirements pyproject.toml --extra book --extra cluster --extra slides --extra test --editable .
	$(TESTING) .venv/oldest/bin/pytest $(SIDE_BY_SIDE) $(TESTS)

lab: .venv/has-lab
	$(BIN)/jupyter lab notebooks

# Carry edits from one twin to the other, and refresh the stored outputs.
notebooks: .venv/has-dev
	$(call refresh,$(CHAPTERS))

scorecard: .venv/has-dev
	$(BIN)/python -m ensembles.summaries.scorecard
	$(BIN)/python -m ensembles.summaries.claims_figure book/_static/claims.png
	$(BIN)/python -m ensembles.summaries.fish_repair
	$(BIN)/python -m ensembles.summaries.switching
	$(BIN)/python -m ensembles.summaries.additive
	$(BIN)/python -m ensembles.summaries.five_methods
	$(call refresh,$(wildcard notebooks/0[89]_*.py notebooks/1[01]_*.py notebooks/20_*.py) notebooks/workshop.py $(ARTICLE))

benchmark: .venv/has-dev
	$(BIN)/python -m ensembles.summaries.accuracy
	$(BIN)/python -m ensembles.summaries.ablation
	$(BIN)/python -m ensembles.summaries.across_days
	$(BIN)/python -m ensembles.summaries.regrouping
	$(call refresh,$(wildcard notebooks/1[2-68]_*.py))

speed: .venv/has-dev
	$(BIN)/python -m ensembles.summaries.speed
	$(call refresh,notebooks/19_speed.py)

define refresh
	$(BIN)/jupytext --sync $(1)
	PATH="$(CURDIR)/$(BIN):$$PATH" $(BIN)/jupyter nbconvert --to notebook --execute --inplace \
		--CoalesceStreamsPreprocessor.enabled=True --ExecutePreprocessor.record_timing=False $(1:.py=.ipynb)
	$(BIN)/jupytext --sync $(1:.py=.ipynb)
endef

$(BIN)/python:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "Python 3.11 or later is needed; name one, as in: make PYTHON=python3.12")'
	$(PYTHON) -m venv .venv

.venv/has-%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install --quiet --disable-pip-version-check --editable ".[$*]"
	@touch $@
