# The whole power-cut campaign with its controls, and what the mount costs. docs/evidence.md and
# docs/layout.md give the methods.

.PHONY: power-cuts mount-costs

CUTS ?= 200000
# Seeds that nobody has seen before the commit is made.
SEED ?= $(shell printf %d 0x$$(git rev-parse --short=8 HEAD))

power-cuts: libclang
	ECCBD_CUTS=$(CUTS) ECCBD_SEED=$(SEED) $(CARGO) test --no-default-features --test campaign -- --show-output

mount-costs: libclang
	$(CARGO) test --no-default-features --test mount files_that_stay_inline -- --show-output
