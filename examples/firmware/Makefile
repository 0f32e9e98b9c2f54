# make run CORE=cortex-m0|cortex-m4|cortex-m4f|rv32

include board/cores.mk

NAME := $(CORE)
SOURCES := main.c flash.c
SHIMS := mount migrate scrub
include board/image.mk

run: $(IMAGE)
	$(QEMU) $<
