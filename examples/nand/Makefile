# make run

# The pretend chip needs this core's board, for its RAM.
override CORE := cortex-m4
include ../firmware/board/cores.mk

NAME := nand
SOURCES := main.c driver.c chip.c
SHIMS := nand mount scrub
LDFLAGS := -Wl,--defsym=ram_size=4M $(LDFLAGS)
include $(BOARD)image.mk

run: $(IMAGE)
	$(QEMU) $<
