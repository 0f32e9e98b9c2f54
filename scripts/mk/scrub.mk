.PHONY: scrub-model miri

# The long form of the scrub's model test. SEEDS=80..10000 chooses the sequences.
scrub-model: libclang
	$(CARGO) test --no-default-features --test scrub model -- --ignored --show-output

# It needs `rustup component add --toolchain nightly miri`.
miri:
	$(CARGO) +nightly miri test --locked --manifest-path tests/miri/Cargo.toml --target-dir target
