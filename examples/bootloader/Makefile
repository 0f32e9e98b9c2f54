# make run

include ../nor/board.mk

# The link fails if the bootloader does not fit.
BOOT_SIZE := 25K
APP_START := 0x10000
APP_CC := $(CC) $(CFLAGS) app.c $(STARTUP) -Wl,--defsym=flash_start=$(APP_START) $(LDFLAGS)

NAME := bootloader
SOURCES := main.c ../nor/w25q.c ../nor/spi.c
SHIMS := mount
STARTUP :=
CFLAGS += -flto -DAPP_START=$(APP_START) -DLFS_READONLY -DLFS_NO_ASSERT -DLFS_NO_WARN
LDFLAGS := -Wl,--defsym=flash_size=$(BOOT_SIZE),--print-memory-usage $(LDFLAGS)
include $(BOARD)image.mk

WORK := $(ECCBD)/target/example-bootloader
BOOT = timeout 60 $(QEMU) $(IMAGE) -drive format=raw,if=mtd,file=$(WORK)/$(1)

run: $(IMAGE)
	rm -rf $(WORK) && mkdir -p $(WORK)/files
	$(APP_CC) -o $(WORK)/app.elf
	arm-none-eabi-objcopy -O binary $(WORK)/app.elf $(WORK)/files/app.bin
	$(COMMAND) pack $(WORK)/files -o $(WORK)/new.img --size 1MiB
	@echo 'With flips all over the flash, and noise in all of either block of the root:'
	for block in 0 4096; do \
		$(COMMAND) inject $(WORK)/new.img -o $(WORK)/$$block.img --ber 1e-4 --burst 32768@$$block && \
		$(call BOOT,$$block.img) | grep 'the application runs' || exit; \
	done
	@echo 'It starts no image that it cannot read whole:'
	$(COMMAND) inject $(WORK)/new.img -o $(WORK)/lost.img --ber 1e-2 --offset 8KiB
	$(call BOOT,lost.img); test $$? = 1
