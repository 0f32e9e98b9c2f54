# The measurements of docs/evidence.md, and the pictures in docs/images/.

IMAGES ?= 200

.PHONY: campaign pictures

campaign: libclang
	ECCBD_SEED=$(SEED) $(CARGO) run --release --example evidence -- docs/images/campaign.svg $(IMAGES)

pictures:
	scripts/install-packages python3-pil fonts-dejavu-core
	$(CARGO) build --release
	scripts/draw-pictures target/release/eccbd docs/images
