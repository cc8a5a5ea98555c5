# Formatting and lints of every language.

.PHONY: lint lint-rust lint-python lint-julia

lint: lint-rust lint-python lint-julia

lint-rust: | $(LIBRARY_PACKAGES:%=apt-%)
	@{ $(CARGO) fmt --version && $(CARGO) clippy --version; } >/dev/null 2>&1 || \
		rustup component add rustfmt clippy
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets $(FEATURES) -- -D warnings

PYTHON_SOURCES = $(shell git ls-files --cached --others --exclude-standard '*.py')

# Matplotlib brings NumPy, and mypy needs the types of both for figures/.
lint-python: | apt-git pip-ruff pip-mypy pip-matplotlib
	$(VENV)/bin/ruff check --no-cache $(PYTHON_SOURCES)
	$(VENV)/bin/ruff format --no-cache --check $(PYTHON_SOURCES)
	$(VENV)/bin/mypy --strict --ignore-missing-imports --cache-dir build/mypy $(PYTHON_SOURCES)

# The linter counts arguments within one file only, so it also gets the package as one.
lint-julia: | pip-fatou
	scripts/join-includes.sh bindings/julia/src/AHS.jl > build/AHS.jl
	$(VENV)/bin/fatou lint --config bindings/julia/fatou.toml bindings/julia build/AHS.jl
