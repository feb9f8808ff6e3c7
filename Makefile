BIN := .venv/bin

.PHONY: run test benchmark browser
run: .venv/installed
	$(BIN)/dosefind serve

test: .venv/installed browser
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile
	OMP_NUM_THREADS=1 $(BIN)/pytest -n 2

benchmark: .venv/installed browser
	$(BIN)/python -m compileall -q dosefind
	$(BIN)/python tests/benchmarks/engine.py
	$(BIN)/python tests/benchmarks/server.py
	$(BIN)/python tests/benchmarks/safety_costs.py

browser: .venv/installed
	command -v chromium || (apt-get update -qq && apt-get install -y -qq chromium) \
		|| $(BIN)/playwright install --with-deps chromium

.venv/installed: requirements.txt
	python3 -m venv .venv
	$(BIN)/python -m pip install --quiet uv
	$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python -r requirements.txt
	$(BIN)/uv pip install --quiet --python $(BIN)/python --no-deps --editable .
	touch $@
