# make run CORE=cortex-m0|cortex-m4|cortex-m4f|rv32

ECCBD := ../..
LITTLEFS_DIR ?= $(ECCBD)/vendor/littlefs

include board/cores.mk

IMAGE := $(ECCBD)/target/example-firmware/$(CORE).elf
LIBECCBD := $(ECCBD)/target/lib/$(TRIPLE)/libeccbd.a

SOURCES := main.c flash.c $(STARTUP) $(LITTLEFS_DIR)/lfs.c $(LITTLEFS_DIR)/lfs_util.c
SOURCES += $(addprefix $(ECCBD)/csrc/eccbd_,mount.c migrate.c scrub.c)
CFLAGS += -I$(ECCBD)/csrc -I$(LITTLEFS_DIR) -DLFS_NO_MALLOC -DLFS_NO_DEBUG -DLFS_NO_ERROR

.PHONY: run always

$(IMAGE): $(SOURCES) $(LIBECCBD) $(wildcard *.h board/* $(ECCBD)/csrc/*.h)
	mkdir -p $(@D)
	$(CC) $(CFLAGS) $(SOURCES) $(LIBECCBD) $(LDFLAGS) -o $@

$(LIBECCBD): always
	$(MAKE) -C $(ECCBD) lib TARGET=$(TRIPLE)

$(ECCBD)/vendor/littlefs/lfs.c $(ECCBD)/vendor/littlefs/lfs_util.c &:
	$(MAKE) -C $(ECCBD) vendor

run: $(IMAGE)
	$(QEMU) $<
