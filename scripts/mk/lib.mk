# The static library for C. docs/firmware.md is the manual.

TARGET ?= host

.PHONY: lib always

lib: target/lib/$(TARGET)/libeccbd.a

# Cargo knows what is out of date.
target/lib/%/libeccbd.a: always
	CARGO='$(CARGO)' scripts/build-lib $* $@

RAMCRC32BD_CC = $(CC) -std=c99 -pedantic -Wall -Wextra -Werror -Icsrc -I$(LITTLEFS_DIR)
RAMCRC32BD_LIBS = $(LITTLEFS_DIR)/lfs_util.c target/lib/host/libeccbd.a

.PHONY: test-ramcrc32bd

# Runs the example, and the shim under each of its macros, against the real archive.
test-ramcrc32bd: target/lib/host/libeccbd.a $(LITTLEFS_DIR)/lfs.c
	$(RAMCRC32BD_CC) -DLFS_NO_DEBUG examples/c/ramcrc32bd.c csrc/ramcrc32bd.c \
		$(LITTLEFS_DIR)/lfs.c $(RAMCRC32BD_LIBS) -o target/ramcrc32bd-example
	target/ramcrc32bd-example
	for flags in '' -DRAMCRC32BD_NO_TABLES '-DRAMCRC32BD_YES_TRACE -DLFS_THREADSAFE'; do \
		$(RAMCRC32BD_CC) $$flags tests/ramcrc32bd/macros.c $(RAMCRC32BD_LIBS) \
			-o target/ramcrc32bd-macros && target/ramcrc32bd-macros || exit; \
	done

FIRMWARE_TARGETS := thumbv6m-none-eabi thumbv7em-none-eabi thumbv7em-none-eabihf \
	riscv32imac-unknown-none-elf
