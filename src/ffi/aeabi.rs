//! On Arm the compiler calls the memory functions by names that a small libc, such as Zephyr's,
//! lacks. These definitions lead to the standard names. They are local to the archive's one object,
//! so they never replace the firmware's.

core::arch::global_asm!(
    ".irp aligned, , 4, 8",
    ".set __aeabi_memcpy\\aligned, memcpy",
    ".set __aeabi_memmove\\aligned, memmove",
    ".thumb_set __aeabi_memclr\\aligned, .Leccbd_clear",
    ".thumb_set __aeabi_memset\\aligned, .Leccbd_set",
    ".endr",
    ".pushsection .text.eccbd_aeabi, \"ax\", %progbits",
    ".thumb_func",
    ".Leccbd_clear:",
    "movs r2, #0",
    // These take the size before the value, and memset after it.
    ".thumb_func",
    ".Leccbd_set:",
    "movs r3, r1",
    "movs r1, r2",
    "movs r2, r3",
    // A plain branch reaches only 2 KiB on Cortex-M0.
    "ldr r3, =memset",
    "bx r3",
    ".ltorg",
    ".popsection",
);
