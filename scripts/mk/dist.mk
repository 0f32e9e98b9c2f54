# The bundle for teams with no Rust. docs/install.md is the manual.

# Only Espressif's build of Rust, which espup installs as the toolchain `esp`, has Xtensa.
XTENSA_TARGETS = $(if $(shell rustup toolchain list 2>/dev/null | grep -w '^esp'), \
	$(patsubst %,xtensa-%-none-elf,esp32 esp32s2 esp32s3))
DIST_TARGETS ?= host thumbv6m-none-eabi thumbv7m-none-eabi \
	$(foreach core,thumbv7em thumbv8m.main,$(core)-none-eabi $(core)-none-eabihf) \
	$(patsubst %,riscv32%-unknown-none-elf,imc imac imafc) $(XTENSA_TARGETS)
DIST_COMMAND ?= $(COMMAND_TARGET_DIR)/release/eccbd

.PHONY: dist test-bundle

target/lib/xtensa-%/libeccbd.a: export RUSTUP_TOOLCHAIN := esp

$(COMMAND_TARGET_DIR)/release/eccbd: always
	$(CARGO) build --locked --release

dist: $(DIST_TARGETS:%=target/lib/%/libeccbd.a) $(DIST_COMMAND) vendor/littlefs/lfs.c
	scripts/bundle $(DIST_COMMAND) $(DIST_TARGETS)

# With the command that `make test` builds, and the archives that the other tests do.
test-bundle: command
	$(MAKE) dist DIST_TARGETS='host $(FIRMWARE_TARGETS)' DIST_COMMAND=$(COMMAND)
	tests/ports/run target/dist/eccbd-*.tar.gz target/bundle
