PYTHON ?= python3
PORT ?= 8080
BIN := .venv/bin

.PHONY: install demo test test-all lint docs airflow trial-local trial-celery trial-weekly trial-year benchmark requirements

install: .venv/installed

# Without compiled bytecode, imports take two to three times as long.
.venv/installed: pyproject.toml requirements.txt
	test -x $(BIN)/python || $(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --python $(BIN)/python --compile-bytecode -r requirements.txt -e .
	$(BIN)/python -m compileall -q settlement
	touch $@

demo: install
	$(BIN)/settlement demo

test: install
	$(BIN)/pytest --numprocesses auto --dist loadfile -m "not server and not slow" --ignore tests/airflow

# Adds the tests that start a server, a browser or Airflow, and a few slow ones.
test-all: test
	$(BIN)/pytest --numprocesses auto --dist loadfile -m "server or slow"

lint: install
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: install
	$(BIN)/python -m docs.generate

airflow: install
	@exec $(BIN)/python -m settlement.operations --port $(PORT)

# A whole month under a real scheduler. `make test-all` runs a few days of each.
trial-local: install
	WHOLE_MONTH=1 $(BIN)/pytest tests/airflow/test_scheduler.py

trial-celery: install
	WHOLE_MONTH=1 $(BIN)/pytest tests/airflow/test_celery.py

# Billed by the week. TRIAL_MARKET may name a market of your own that holds December 2025.
trial-weekly: install
	WHOLE_MONTH=1 $(BIN)/pytest tests/airflow/test_weekly.py

# Rates settle a whole generated year. `make test-all` settles one of each like day.
trial-year: install
	WHOLE_YEAR=1 $(BIN)/pytest tests/studies/rates/test_year_recovered.py

benchmark: install
	$(BIN)/python -m benchmarks

requirements: install
	$(BIN)/uv pip compile --quiet --universal --python-version 3.11 --all-extras --no-header --no-annotate pyproject.toml -o requirements.txt
