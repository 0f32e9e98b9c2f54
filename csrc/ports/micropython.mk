# A MicroPython user module for the ports that build with Make. They link in too many ways for
# --wrap, some with link-time optimisation, so littlefs's calls are renamed instead.

ECCBD_DIR := $(USERMOD_DIR)

ifneq ($(filter stm32 renesas-ra,$(notdir $(CURDIR))),)
$(error eccbd can't serve this port: its main.c reads littlefs's superblock from raw flash, so it \
	would shrink a protected filesystem, or write FAT over it)
endif

SRC_USERMOD_LIB_C += $(patsubst %,$(ECCBD_DIR)/csrc/eccbd_%.c,migrate mount scrub wrap wrap_scrub)
CFLAGS_USERMOD += -I$(TOP)/lib/littlefs -DECCBD_LFS2 -DECCBD_WRAP_RENAMED -DECCBD_WRAP_SCRUB
CFLAGS_USERMOD += -DLFS2_NO_MALLOC -DLFS2_NO_ERROR

$(BUILD)/lib/littlefs/lfs2.o: $(ECCBD_DIR)/micropython.mk
$(BUILD)/lib/littlefs/lfs2.o: CFLAGS += \
	$(foreach name,mount format unmount stat,-Dlfs2_$(name)=eccbd_real_lfs2_$(name))

ECCBD_TARGET ?= $(shell $(CC) $(filter -m%,$(CFLAGS)) -E -P $(ECCBD_DIR)/target.h | tr -d ' \r\n')

PY_O += $(BUILD)/eccbd.o
$(BUILD)/eccbd.o: $(wildcard $(ECCBD_DIR)/lib/*/libeccbd.a)
	$(AR) p $(ECCBD_DIR)/lib/$(ECCBD_TARGET)/libeccbd.a eccbd.o >$@
