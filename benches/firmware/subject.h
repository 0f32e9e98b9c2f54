// What measure.c needs from each file in subjects/: a littlefs block device
// that keeps codewords of CODE_SIZE bytes in `medium`.

#ifndef SUBJECT_H
#define SUBJECT_H

#include "counter.h"
#include "lfs.h"

// One erase block.
#define MEDIUM_SIZE 4096
extern uint8_t medium[MEDIUM_SIZE];

// Ticks spent in the subject's flash driver, which are left out of the counts.
extern uint32_t driver_ticks;

// Inlined, so that the driver is a leaf that adds next to nothing to the stack.
INLINE int copy(volatile uint8_t *to, const uint8_t *from, lfs_size_t size) {
    uint32_t start = counter_ticks();
    for (const uint8_t *end = from + size; from != end;) {
        *to++ = *from++;
    }
    driver_ticks += counter_ticks() - start;
    return 0;
}

// After subject_create, read_size is the data of one codeword.
extern struct lfs_config subject;

// The device's state and scratch space, in bytes.
extern const size_t subject_ram;

int subject_create(void);

#endif
