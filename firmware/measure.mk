# Builds and runs one configuration of the report. report.py calls it from the top folder.

include examples/firmware/board/cores.mk

ifeq ($(SUBJECT),baseline)
ARCHIVE := target/baseline/$(TRIPLE)/firmware/libbaseline.a -Wl,-z,noexecstack
else
ARCHIVE := target/lib/$(TRIPLE)/libeccbd.a
endif
SHIM := $(wildcard csrc/$(SUBJECT).c)

# littlefs measures its own size with these.
CFLAGS += -DLFS_NO_ASSERT -DLFS_NO_DEBUG -DLFS_NO_WARN -DLFS_NO_ERROR
CFLAGS += -Icsrc -Ifirmware -I$(LITTLEFS_DIR) $(DEFINES)

.PHONY: run archives

run:
	mkdir -p $(OUT)
	$(if $(SHIM),$(CC) $(CFLAGS) -c $(SHIM) -o $(OUT)/shim.o)
	$(CC) $(CFLAGS) firmware/measure.c firmware/subjects/$(SUBJECT).c $(STARTUP) \
		$(LITTLEFS_DIR)/lfs_util.c $(if $(SHIM),$(OUT)/shim.o) $(ARCHIVE) \
		$(LDFLAGS) -Wl,-Map=$(OUT)/image.map -o $(OUT)/image.elf
	$(QEMU) $(OUT)/image.elf 2>&1

archives:
	scripts/build-lib $(TRIPLE) target/lib/$(TRIPLE)/libeccbd.a
	scripts/cross-cargo $(TRIPLE) build --locked --profile firmware \
		--manifest-path firmware/baseline/Cargo.toml --target-dir target/baseline
