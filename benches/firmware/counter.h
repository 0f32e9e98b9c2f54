// Counts instructions under QEMU. With -icount, each one advances the
// machine's clock by a fixed time, so a timer counts them exactly.

#ifndef COUNTER_H
#define COUNTER_H

#include <stdint.h>

#define INLINE static inline __attribute__((always_inline))
#define REGISTER(address) (*(volatile uint32_t *)(address))

#if defined(__riscv)

#define INSTRUCTIONS_PER_256_TICKS 256

INLINE void counter_start(void) {}

INLINE uint32_t counter_ticks(void) {
    uint32_t count;
    __asm__ volatile(".option push; .option arch, +zicsr; csrr %0, minstret; .option pop"
            : "=r"(count) : : "memory");
    return count;
}

#elif defined(__ARM_ARCH_6M__)

// The micro:bit's TIMER0 at 16 MHz, and 128 ns for an instruction.
#define INSTRUCTIONS_PER_256_TICKS 125

INLINE void counter_start(void) {
    REGISTER(0x40008508) = 3;  // BITMODE: 32 bits
    REGISTER(0x40008510) = 0;  // PRESCALER
    REGISTER(0x40008000) = 1;  // START
}

INLINE uint32_t counter_ticks(void) {
    REGISTER(0x40008040) = 1;     // CAPTURE[0]
    return REGISTER(0x40008540);  // CC[0]
}

#else

// The mps2-an386's timer, which counts down at 25 MHz, and 128 ns for an instruction.
#define INSTRUCTIONS_PER_256_TICKS 80

INLINE void counter_start(void) {
    REGISTER(0x40000008) = UINT32_MAX;  // RELOAD
    REGISTER(0x40000004) = UINT32_MAX;  // VALUE
    REGISTER(0x40000000) = 1;           // CTRL: enable
}

INLINE uint32_t counter_ticks(void) {
    return ~REGISTER(0x40000004);
}

#endif

INLINE uint32_t counter_instructions(uint32_t ticks) {
    return ((uint64_t)ticks * INSTRUCTIONS_PER_256_TICKS + 128) / 256;
}

#endif
