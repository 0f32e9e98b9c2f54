# How to compile for each core, and which QEMU machine runs the result.

CORE ?= cortex-m4
BOARD := $(dir $(lastword $(MAKEFILE_LIST)))

ifeq ($(CORE),cortex-m0)
TRIPLE := thumbv6m-none-eabi
CPU := -mcpu=cortex-m0
MACHINE := microbit
else ifeq ($(CORE),cortex-m4)
TRIPLE := thumbv7em-none-eabi
CPU := -mcpu=cortex-m4
MACHINE := mps2-an386
else ifeq ($(CORE),cortex-m4f)
TRIPLE := thumbv7em-none-eabihf
CPU := -mcpu=cortex-m4 -mfloat-abi=hard -mfpu=fpv4-sp-d16
MACHINE := mps2-an386
else ifneq ($(CORE),rv32)
$(error CORE is cortex-m0, cortex-m4, cortex-m4f or rv32)
endif

ifeq ($(CORE),rv32)
TRIPLE := riscv32imac-unknown-none-elf
CC := riscv64-unknown-elf-gcc
CPU := -march=rv32imac -mabi=ilp32 --specs=picolibc.specs
STARTUP :=
LDFLAGS := --oslib=semihost --crt0=semihost -T$(BOARD)rv32.ld
QEMU := qemu-system-riscv32 -M virt -bios none -icount shift=0
else
CC := arm-none-eabi-gcc
CPU += -mthumb --specs=nano.specs
STARTUP := $(BOARD)cortex-m.c
LDFLAGS := --specs=rdimon.specs -nostartfiles -T$(BOARD)cortex-m.ld
QEMU := qemu-system-arm -M $(MACHINE) -icount shift=7
endif

CFLAGS := $(CPU) -std=c99 -Os -Wall -Wextra -Werror -ffunction-sections -fdata-sections
LDFLAGS += -Wl,--gc-sections -Wl,--fatal-warnings
QEMU += -display none -monitor none -serial none -nic none \
	-semihosting-config enable=on,target=native -kernel
