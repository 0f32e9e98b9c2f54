# CONTRIBUTING.md lists the targets. A target with `::` runs each of its rules in turn.

CARGO ?= cargo
LITTLEFS_DIR ?= vendor/littlefs

FEATURES := std sim littlefs2-08 embedded-storage-03 embedded-storage-async-04 crc-catalog-2 \
	defmt-1 ffi cli

TARGET ?= host
FIRMWARE_TARGETS := thumbv6m-none-eabi thumbv7em-none-eabi thumbv7em-none-eabihf \
	riscv32imac-unknown-none-elf
COMMAND_TARGET_DIR := $(or $(CARGO_TARGET_DIR),target)
COMMAND := $(COMMAND_TARGET_DIR)/debug/eccbd

.PHONY: test test-slow lib lint vendor always command libclang

test: libclang
	$(CARGO) test
	$(CARGO) run --locked --example littlefs2

test-slow: libclang
	$(CARGO) test --release --no-default-features --test core --test nand --test scrub --test migrate \
		-- --ignored --skip images --show-output

lib: target/lib/$(TARGET)/libeccbd.a

# Cargo knows what is out of date.
target/lib/%/libeccbd.a: always
	CARGO='$(CARGO)' scripts/build-lib $* $@

lint: libclang vendor target/python/bin/python
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets --all-features -- -D warnings
	for features in '' $(FEATURES); do \
		$(CARGO) clippy --locked --no-default-features --features "$$features" -- -D warnings \
			|| exit; \
	done
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps --all-features
	cd tests/fuzz && $(CARGO) fmt --check
	cd tests/fuzz && $(CARGO) clippy --locked --no-default-features --target-dir ../../target -- -D warnings
	target/python/bin/ruff check --no-cache tests benches csrc

# Building the tests builds the command too, from what `make test` has compiled.
command: libclang
	$(CARGO) test --locked --test command --no-run

libclang:
	@scripts/install-libclang

vendor: vendor/littlefs/lfs.c

vendor/littlefs/lfs.c:
	manifest=$$($(CARGO) metadata --format-version=1 --locked --all-features \
			--filter-platform "$$(rustc -vV | sed -n 's/^host: //p')" \
		| grep -o '"manifest_path":"[^"]*littlefs2-sys[^"]*"' | cut -d '"' -f 4) \
	&& test -f "$$manifest" && rm -rf vendor/littlefs \
	&& cp -R "$${manifest%/*}/littlefs" vendor/littlefs

include $(addprefix scripts/mk/,c.mk wrap.mk versions.mk python.mk firmware.mk dist.mk evidence.mk audit.mk)
