// A stand-in for your flash driver: NOR flash in RAM, whose bits can flip and whose power can fail.

#ifndef FLASH_H
#define FLASH_H

#include <setjmp.h>

#include "lfs.h"

// The driver's callbacks and physical sizes.
extern const struct lfs_config flash;

// Makes the whole chip as it left the factory.
void flash_wipe(void);

// Flips one bit in each `stride` bytes. Each call picks other bits.
void flash_flip_bits(lfs_size_t stride);

// After `bytes` more have been programmed, stops in mid-program and jumps to `reset`.
void flash_cut_power_after(lfs_size_t bytes, jmp_buf *reset);

#endif
