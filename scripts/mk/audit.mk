# Checks that take too long for every commit. Each needs the Cargo subcommand of its name:
# cargo install --locked cargo-fuzz cargo-mutants cargo-semver-checks

FUZZ_TARGETS ?= $(basename $(notdir $(wildcard tests/fuzz/targets/*.rs)))
FUZZ_SECONDS ?= 300

.PHONY: fuzz miri mutants semver

# RUSTC_BOOTSTRAP lets a stable compiler use the address sanitizer.
fuzz: vendor
	$(CARGO) build
	tests/fuzz/seed target/debug/eccbd target/corpus
	for target in $(FUZZ_TARGETS); do \
		RUSTC_BOOTSTRAP=1 $(CARGO) fuzz run --fuzz-dir tests/fuzz --debug-assertions \
			--codegen-units 16 $$target \
			target/corpus/$$target -- -max_total_time=$(FUZZ_SECONDS) -timeout=60 \
			-print_final_stats=1 || exit; \
	done

mutants: libclang
	$(CARGO) mutants --output target --no-default-features \
		--file 'src/littlefs/{pair,table}.rs' --file 'src/mount/{level,share,stand_in,stillborn,twins,write}.rs' \
		--file 'src/repair/*.rs' --file 'src/layer/mirror/*.rs' $(MUTANTS_FLAGS) \
		$(patsubst %,--cargo-arg=--test=%,verdict copies mount repair mirror campaign)

semver: libclang
	@test -n "$(BASE)" || { echo 'Name the release to compare with: make semver BASE=<commit>'; exit 2; }
	$(CARGO) semver-checks --baseline-rev '$(BASE)' --release-type minor

# It needs `rustup component add --toolchain nightly miri`.
miri:
	$(CARGO) +nightly miri test --locked --manifest-path tests/miri/Cargo.toml --target-dir target
