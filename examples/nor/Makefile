# make run

include board.mk

NAME := nor
SOURCES := main.c w25q.c spi.c
SHIMS := mount scrub
include $(BOARD)image.mk

run: $(IMAGE)
	./age '$(COMMAND)' '$(QEMU) $<' $(ECCBD)/target/example-nor
