# The whole power-cut campaign and its controls. docs/guarantees.md gives the method.

.PHONY: power-cuts

power-cuts: libclang
	$(CARGO) test --no-default-features --test flash campaign -- \
		--include-ignored --show-output --skip through
