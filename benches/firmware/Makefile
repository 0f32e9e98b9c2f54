# Test images for one CORE. Run it from the top folder, as report.py and scripts/mk/firmware.mk do.

include examples/firmware/board/cores.mk

LITTLEFS_DIR ?= vendor/littlefs
LIBECCBD ?= target/lib/$(TRIPLE)/libeccbd.a
# Cargo's archives keep the stack note that scripts/build-lib removes.
LIBBASELINE := target/$(TRIPLE)/firmware/libbaseline.a -Wl,-z,noexecstack
SHIM := $(wildcard csrc/$(SUBJECT).c)

# littlefs measures its own size with these.
CFLAGS += -DLFS_NO_ASSERT -DLFS_NO_DEBUG -DLFS_NO_WARN -DLFS_NO_ERROR
CFLAGS += -Icsrc -Ibenches/firmware -I$(LITTLEFS_DIR) $(DEFINES)

.PHONY: archive archives footprint measure measure-filesystem link-everything routines tables

archive:
	scripts/build-lib $(TRIPLE) $(LIBECCBD) $(RUSTC_FLAGS)

archives: archive
	scripts/cross-cargo $(TRIPLE) build --locked --profile firmware \
		--manifest-path benches/firmware/baseline/Cargo.toml --target-dir target

# One row of the report.
measure:
	mkdir -p $(OUT)
	$(if $(SHIM),$(CC) $(CFLAGS) -c $(SHIM) -o $(OUT)/shim.o)
	$(CC) $(CFLAGS) benches/firmware/measure.c benches/firmware/subjects/$(SUBJECT).c $(STARTUP) \
		$(LITTLEFS_DIR)/lfs_util.c $(if $(SHIM),$(OUT)/shim.o) \
		$(if $(filter baseline,$(SUBJECT)),$(LIBBASELINE),$(LIBECCBD)) \
		$(LDFLAGS) -Wl,-Map=$(OUT)/image.map -o $(OUT)/image.elf
	$(QEMU) $(OUT)/image.elf 2>&1

# A row for a whole filesystem. SUBJECT names the shims, joined by +.
SHIMS = $(subst +, ,$(SUBJECT))

measure-filesystem:
	mkdir -p $(OUT)
	for shim in $(SHIMS); do \
		$(CC) $(CFLAGS) -DLFS_NO_MALLOC -c csrc/$$shim.c -o $(OUT)/$$shim.o || exit; \
	done
	$(CC) $(filter-out --specs=%,$(CPU)) -r -nostdlib $(SHIMS:%=$(OUT)/%.o) -o $(OUT)/shim.o
	$(CC) $(CFLAGS) -DLFS_NO_MALLOC benches/firmware/filesystem.c $(STARTUP) $(LITTLEFS_DIR)/lfs.c \
		$(LITTLEFS_DIR)/lfs_util.c $(OUT)/shim.o $(LIBECCBD) \
		$(LDFLAGS) -Wl,-Map=$(OUT)/image.map -o $(OUT)/image.elf
	$(QEMU) $(OUT)/image.elf 2>&1

# An image for footprint.py. It starts at main, and so has no start-up code.
footprint:
	mkdir -p $(OUT)
	$(CC) $(CFLAGS) -g -DLFS_NO_MALLOC benches/firmware/footprint.c csrc/eccbd_mount.c \
		$(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c $(LIBECCBD) $(LDFLAGS) \
		-Wl,--entry=main,--emit-relocs,-Map=$(OUT)/image.map -o $(OUT)/image.elf

# Keeps every exported symbol, so that the link fails if any of them can reach a panic.
EXPORTS = $(shell nm --format=just-symbols --defined-only --extern-only $(LIBECCBD) | grep ^eccbd_)

link-everything:
	@$(CC) $(CFLAGS) benches/firmware/beside.c $(STARTUP) $(EXPORTS:%=-Wl,--require-defined=%) \
		$(LIBECCBD) $(LIBBASELINE) $(LDFLAGS) -o target/$(TRIPLE)/everything.elf
	$(QEMU) target/$(TRIPLE)/everything.elf

# Programs from tests/c/.
routines tables:
	@$(CC) $(CFLAGS) -DWITHOUT_LIBZ -Itarget/$(TRIPLE) tests/c/$@.c $(STARTUP) \
		$(LITTLEFS_DIR)/lfs_util.c $(LIBECCBD) $(LDFLAGS) -o target/$(TRIPLE)/$@.elf
	$(QEMU) target/$(TRIPLE)/$@.elf

# zlib's headers suit any target. They are copied, to keep the host's other headers out of reach.
ZLIB_INCLUDE ?= /usr/include

routines: target/$(TRIPLE)/zlib.h target/$(TRIPLE)/zconf.h

target/$(TRIPLE)/%.h: $(ZLIB_INCLUDE)/%.h
	cp $< $@
