# The measurements of docs/evidence.md, and the pictures in docs/images/.

IMAGES ?= 100
CUTS ?= 200000
# Seeds that nobody has seen before the commit is made.
SEED ?= $(shell printf %d 0x$$(git rev-parse --short=8 HEAD))

.PHONY: campaign pictures power-cuts

power-cuts: libclang
	ECCBD_CUTS=$(CUTS) ECCBD_SEED=$(SEED) $(CARGO) test --no-default-features --test campaign -- --show-output

campaign: libclang
	ECCBD_SEED=$(SEED) $(CARGO) run --release --example evidence -- docs/images/campaign.svg $(IMAGES)

pictures:
	scripts/install-packages python3-pil fonts-dejavu-core
	$(CARGO) build --release
	scripts/draw-pictures target/release/eccbd docs/images
