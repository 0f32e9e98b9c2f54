# The whole power-cut campaign with its controls, and what the mount costs. docs/evidence.md and
# docs/layout.md give the methods.

.PHONY: power-cuts mount-costs

power-cuts: libclang
	$(CARGO) test --config profile.dev.package.eccbd.opt-level=3 --no-default-features \
		--test flash campaign -- --include-ignored --show-output --skip through

mount-costs: libclang
	$(CARGO) test --no-default-features --test mount files_that_stay_inline -- --show-output
