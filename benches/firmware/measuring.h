// Measures the stack and instructions of one call.

#ifndef MEASURING_H
#define MEASURING_H

#include "counter.h"

#include <stdio.h>
#include <stdlib.h>

#define PAINT 0xC5A17E3Du
#define PAINTED_WORDS 1024

static inline void require(int holds, const char *promise) {
    if (!holds) {
        printf("broken: %s\n", promise);
        exit(1);
    }
}

// Paints the stack below the caller's frame, and returns its top.
INLINE volatile uint32_t *paint_stack(void) {
    volatile uint32_t *top;
#ifdef __riscv
    __asm__ volatile("mv %0, sp" : "=r"(top) : : "memory");
#else
    __asm__ volatile("mov %0, sp" : "=r"(top) : : "memory");
#endif
    for (int depth = 1; depth <= PAINTED_WORDS; depth++) {
        top[-depth] = PAINT;
    }
    return top;
}

// The bytes down to the lowest word that has been overwritten since.
INLINE uint32_t stack_used(volatile uint32_t *top) {
    uint32_t depth = PAINTED_WORDS;
    while (depth > 0 && *(top - depth) == PAINT) {
        depth--;
    }
    require(depth < PAINTED_WORDS, "the stack stays inside the painted part");
    return depth * 4;
}

#endif
