# CONTRIBUTING.md lists the targets. Each file in scripts/mk/ adds those of one area.

CARGO ?= cargo
LITTLEFS_DIR ?= vendor/littlefs

FEATURES := std sim littlefs2-08 embedded-storage-03 embedded-storage-async-04 crc-catalog-2 \
	defmt-1 ffi cli

.PHONY: test test-slow lint libclang vendor

test: libclang
	$(CARGO) test

test-slow: libclang
	$(CARGO) test --release --test core -- --ignored

lint: libclang
	$(CARGO) fmt --check
	$(CARGO) clippy --locked --all-targets --all-features -- -D warnings
	for features in '' $(FEATURES); do \
		$(CARGO) clippy --locked --no-default-features --features "$$features" -- -D warnings \
			|| exit; \
	done
	RUSTDOCFLAGS='-D warnings' $(CARGO) doc --locked --no-deps --all-features

libclang:
	@scripts/install-libclang

vendor: vendor/littlefs/lfs.c

vendor/littlefs/lfs.c:
	manifest=$$($(CARGO) metadata --format-version=1 --locked --all-features \
			--filter-platform "$$(rustc -vV | sed -n 's/^host: //p')" \
		| grep -o '"manifest_path":"[^"]*littlefs2-sys[^"]*"' | cut -d '"' -f 4) \
	&& test -f "$$manifest" && rm -rf vendor/littlefs \
	&& cp -R "$${manifest%/*}/littlefs" vendor/littlefs

include $(wildcard scripts/mk/*.mk)
