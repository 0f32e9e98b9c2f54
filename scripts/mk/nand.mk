# NAND. docs/nand.md is the manual.

NAND_OUT = target/nand

.PHONY: test-bchlib

# The archive does its arithmetic as firmware does, which `cargo test` on a host does not.
test-bchlib: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	python3 -m venv $(NAND_OUT)/python
	$(NAND_OUT)/python/bin/pip install -q --disable-pip-version-check bchlib==2.1.3
	$(CC) -std=c99 -Wall -Wextra -Werror -shared -fPIC -Icsrc -I$(LITTLEFS_DIR) tests/nand/codec.c $< \
		-o $(NAND_OUT)/codec.so
	$(NAND_OUT)/python/bin/python tests/nand/bchlib_agrees.py $(NAND_OUT)/codec.so
