# NAND. docs/nand.md is the manual.

NAND_OUT = target/nand

.PHONY: test-bchlib nand-campaign nand-benchmark test-nand-example

# The archive does its arithmetic as firmware does, which `cargo test` on a host does not.
test-bchlib: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	python3 -m venv $(NAND_OUT)/python
	$(NAND_OUT)/python/bin/pip install -q --disable-pip-version-check bchlib==2.1.3
	$(CC) -std=c99 -Wall -Wextra -Werror -shared -fPIC -Icsrc -I$(LITTLEFS_DIR) tests/nand/codec.c $< \
		-o $(NAND_OUT)/codec.so
	$(NAND_OUT)/python/bin/python tests/nand/bchlib_agrees.py $(NAND_OUT)/codec.so

# The count of miscorrections.
nand-campaign: libclang
	$(CARGO) test --no-default-features --test nand -- --ignored --show-output

nand-benchmark: libclang
	$(CARGO) bench --no-default-features --bench nand --profile dev

test-nand-example: $(LITTLEFS_DIR)/lfs.c
	timeout 300 $(MAKE) -C examples/nand run LITTLEFS_DIR='$(abspath $(LITTLEFS_DIR))'
