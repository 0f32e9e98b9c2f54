.PHONY: test-littlefs-python

COMMAND_TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
LITTLEFS_PYTHON := $(COMMAND_TARGET_DIR)/littlefs-python

# Building the tests builds the command too, from what `make test` has compiled.
test-littlefs-python: libclang
	$(CARGO) test --locked --test command --no-run
	python3 -m venv $(LITTLEFS_PYTHON)
	$(LITTLEFS_PYTHON)/bin/pip install -q --disable-pip-version-check littlefs-python==0.19.0
	$(LITTLEFS_PYTHON)/bin/python tests/command/littlefs_python.py $(COMMAND_TARGET_DIR)/debug/eccbd
	python3 -m venv $(LITTLEFS_PYTHON)-old
	$(LITTLEFS_PYTHON)-old/bin/pip install -q --disable-pip-version-check littlefs-python==0.8.0
	$(LITTLEFS_PYTHON)-old/bin/python tests/command/old_littlefs.py $(COMMAND_TARGET_DIR)/debug/eccbd
