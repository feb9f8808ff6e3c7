BIN := .venv/bin
PYTEST := OMP_NUM_THREADS=1 $(BIN)/pytest -n 2 --dist loadgroup

# Without bytecode, every server and worker that a test starts compiles the package again.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: run test test-quick lint all-tests benchmark pictures browser
run: .venv/runnable
	$(BIN)/dosefind serve

test: .venv/testable browser
	$(MAKE) --no-print-directory --jobs 2 lint all-tests

test-quick: .venv/testable
	RANDOM_CASES=0.25 $(PYTEST) --ignore tests/browser

all-tests: .venv/testable
	$(PYTEST)

lint: .venv/testable
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports --no-cache
	$(BIN)/hadolint Dockerfile

# One at a time, as they measure speed. A miss in one does not stop the others.
benchmark: .venv/testable browser
	$(BIN)/python -m compileall -q dosefind
	$(MAKE) --no-print-directory --jobs 1 --keep-going \
		benchmark-engine benchmark-screens benchmark-server benchmark-safety_costs

benchmark-%: .venv/testable
	$(BIN)/python tests/benchmarks/$*.py

pictures: .venv/testable browser
	PICTURES=docs/pictures $(BIN)/pytest tests/browser/test_walk_through.py

# The tests take the headless shell, which is lighter. Any Chromium will do.
browser: .venv/testable
	command -v chromium-headless-shell \
		|| (apt-get update -qq && apt-get install -y -qq chromium-headless-shell) \
		|| command -v chromium \
		|| $(BIN)/playwright install --with-deps chromium

# uv installs several times faster than pip.
define with_uv
test -x $(BIN)/python || python3 -m venv .venv
$(BIN)/python -m pip install --quiet --constraint requirements.txt uv
$(BIN)/uv pip install --quiet --compile-bytecode --python $(BIN)/python $(1) --editable .
endef

.venv/runnable: requirements.txt
	$(call with_uv,--constraint requirements.txt)
	touch $@

.venv/testable: requirements.txt
	$(call with_uv,--requirement requirements.txt)
	touch .venv/runnable $@
