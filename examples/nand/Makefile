# make run

ECCBD := ../..
LITTLEFS_DIR ?= $(ECCBD)/vendor/littlefs

# The pretend chip needs this core's board, for its RAM.
override CORE := cortex-m4
include ../firmware/board/cores.mk

IMAGE := $(ECCBD)/target/example-firmware/nand.elf
LIBECCBD := $(ECCBD)/target/lib/$(TRIPLE)/libeccbd.a

SOURCES := main.c driver.c chip.c $(STARTUP) $(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c
SOURCES += $(patsubst %,$(ECCBD)/csrc/eccbd_%.c,nand mount scrub)
CFLAGS += -I$(ECCBD)/csrc -I$(LITTLEFS_DIR) -DLFS_NO_MALLOC -DLFS_NO_DEBUG -DLFS_NO_ERROR

.PHONY: run always

$(IMAGE): $(SOURCES) $(LIBECCBD) $(wildcard *.h $(BOARD)* $(ECCBD)/csrc/*.h)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SOURCES) $(LIBECCBD) -Wl,--defsym=ram_size=4M $(LDFLAGS) -o $@

$(LIBECCBD): always
	$(MAKE) -C $(ECCBD) lib TARGET=$(TRIPLE)

$(ECCBD)/vendor/littlefs/lfs.c $(ECCBD)/vendor/littlefs/lfs_util.c &:
	$(MAKE) -C $(ECCBD) vendor

run: $(IMAGE)
	$(QEMU) $<
