/* QEMU's virt machine, in the terms of picolibc's own linker script. */
__flash = 0x80000000;
__flash_size = 256K;
__ram = 0x80040000;
__ram_size = 64K;
__stack_size = 16K;

INCLUDE picolibc.ld
