/* The memory of the micro:bit, which the larger mps2-an386 also has. --defsym gives another. */
MEMORY {
    FLASH (rx) : ORIGIN = DEFINED(flash_start) ? flash_start : 0,
                 LENGTH = DEFINED(flash_size) ? flash_size : 256K
    RAM (rw) : ORIGIN = DEFINED(ram_start) ? ram_start : 0x20000000,
               LENGTH = DEFINED(ram_size) ? ram_size : 16K
}

ENTRY(reset)

SECTIONS {
    .text : { KEEP(*(.vectors)) *(.text .text.* .rodata .rodata.*) } > FLASH
    .ARM.exidx : { *(.ARM.exidx .ARM.exidx.*) } > FLASH
    .data : ALIGN(4) { data_start = .; *(.data .data.*) data_end = .; } > RAM AT > FLASH
    .bss : { bss_start = .; *(.bss .bss.* COMMON) . = ALIGN(8); bss_end = .; } > RAM

    data_load = LOADADDR(.data);
    end = bss_end;
    stack_top = ORIGIN(RAM) + LENGTH(RAM);
    ASSERT(stack_top - end >= 4K, "too little RAM is left for the heap and the stack")
}
