# QEMU's AST1030 board: a Cortex-M4 with a W25Q80 on SPI, and one SRAM for both code and data.

override CORE := cortex-m4
include ../firmware/board/cores.mk

LDFLAGS := -Wl,--defsym=ram_start=0x80000 $(LDFLAGS)
QEMU := qemu-system-arm -M ast1030-evb,fmc-model=w25q80bl -display none -monitor none -serial none \
	-nic none -semihosting-config enable=on,target=native -kernel
