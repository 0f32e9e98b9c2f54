# Links an example, in eccbd's sources or in a bundle. Set NAME, SOURCES and SHIMS, and include
# cores.mk, before this.

ECCBD := ../..
LITTLEFS_DIR ?= $(ECCBD)/vendor/littlefs
IMAGE := $(ECCBD)/target/example-firmware/$(NAME).elf

SOURCES += $(STARTUP) $(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c
SOURCES += $(SHIMS:%=$(ECCBD)/csrc/eccbd_%.c)
CFLAGS += -I$(ECCBD)/csrc -I$(LITTLEFS_DIR) -DLFS_NO_MALLOC -DLFS_NO_DEBUG -DLFS_NO_ERROR

# A bundle has the archives and the command, and the sources build them.
IS_SOURCE := $(wildcard $(ECCBD)/Cargo.toml)
LIBECCBD := $(ECCBD)$(if $(IS_SOURCE),/target)/lib/$(TRIPLE)/libeccbd.a
COMMAND ?= $(if $(IS_SOURCE),cargo run -q --manifest-path $(ECCBD)/Cargo.toml --,$(ECCBD)/bin/eccbd)

.PHONY: run always

$(IMAGE): $(SOURCES) $(LIBECCBD) $(wildcard Makefile *.h *.ld $(BOARD)* $(ECCBD)/csrc/*.h)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SOURCES) $(LIBECCBD) $(LDFLAGS) -o $@

ifdef IS_SOURCE
$(LIBECCBD): always
	$(MAKE) -C $(ECCBD) lib TARGET=$(TRIPLE)

$(ECCBD)/vendor/littlefs/lfs.c $(ECCBD)/vendor/littlefs/lfs_util.c &:
	$(MAKE) -C $(ECCBD) vendor
endif
