/*
 * A block device in RAM that corrects damaged bytes with a Reed-Solomon code.
 *
 * It is source-compatible with littlefs-project/ramrsbd, and stores the same
 * bytes. Compile ramrsbd.c with the flags that you give littlefs, and link
 * libeccbd.a. For flash or any other driver, use eccbd.h.
 *
 * Define RAMRSBD_YES_TRACE to trace each call with LFS_TRACE.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef RAMRSBD_H
#define RAMRSBD_H

#include "lfs.h"
#include "lfs_util.h"

#ifdef __cplusplus
extern "C" {
#endif

#ifndef RAMRSBD_TRACE
#ifdef RAMRSBD_YES_TRACE
#define RAMRSBD_TRACE(...) LFS_TRACE(__VA_ARGS__)
#else
#define RAMRSBD_TRACE(...)
#endif
#endif

// Sizes here are physical: they count the check bytes of each codeword.
// Those in lfs_config are logical, and follow these rules:
//
// - read_size and prog_size are multiples of code_size - ecc_size.
// - A block takes as many whole erase units as it needs. One unit holds
//   erase_size / code_size * (code_size - ecc_size) bytes, the usual block_size.
// - block_count is at most the number of blocks that fit, or 0 to have
//   littlefs read it from the superblock.
struct ramrsbd_config {
    // Bytes in a codeword: its data, then its check bytes. At most 255.
    lfs_size_t code_size;

    // Check bytes in a codeword. From 1 to code_size - 1.
    lfs_size_t ecc_size;

    // Bytes in an erase unit. A multiple of code_size.
    lfs_size_t erase_size;

    // Erase units in the device. erase_size * erase_count is below 2 GiB.
    lfs_size_t erase_count;

    // Damaged bytes to correct in a codeword, at most ecc_size / 2. 0 is that
    // most, and -1 only detects. Each byte given up is one more that is always
    // detected.
    lfs_ssize_t error_correction;

    // NULL, or the generator's ecc_size coefficients, highest first, without
    // the leading 1. It is never needed, and a wrong one is refused.
    const uint8_t *p;

    // erase_size * erase_count bytes at any alignment, or NULL for lfs_malloc.
    void *buffer;

    // Not used.
    void *code_buffer;
    void *p_buffer;

    // Two separate buffers of ecc_size bytes. If either is NULL, lfs_malloc
    // supplies both. The second is λ_buffer, spelt so that any C99 compiler
    // reads it.
    void *s_buffer;
    void *\u03bb_buffer;

    // ω_buffer. Not used.
    void *\u03c9_buffer;
};

// The device's state. Point lfs_config's context at one. It serves one call at
// a time, reads included.
typedef struct ramrsbd {
    // The medium. A test may damage it.
    uint8_t *buffer;

    // The configuration, which must outlive the device and not change.
    const struct ramrsbd_config *cfg;

    // Private.
    void *work[2];
    lfs_size_t check_size, programming, mended;
    struct {
        lfs_size_t data_size, block_size, block_stride, block_count, corrects;
    } layout;
    uint8_t *heap;
} ramrsbd_t;

// Sets up the ramrsbd_t at cfg->context, and zeroes its buffer.
//
// Returns LFS_ERR_INVAL if a rule above is broken, and LFS_ERR_NOMEM if
// lfs_malloc fails. The device then holds no memory, and refuses every read,
// program and erase.
int ramrsbd_create(const struct lfs_config *cfg,
        const struct ramrsbd_config *bdcfg);

// Frees what ramrsbd_create allocated.
int ramrsbd_destroy(const struct lfs_config *cfg);

// The callbacks for lfs_config. They return LFS_ERR_INVAL for a block that the
// device lacks, or a range that is not whole codewords inside one block.

// Corrects the caller's copy, and never writes back. If a codeword is
// uncorrectable, zeroes all of buffer and returns LFS_ERR_CORRUPT.
int ramrsbd_read(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, void *buffer, lfs_size_t size);

// Overwrites codewords. They need not have been erased.
int ramrsbd_prog(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size);

// Leaves the block as it is.
int ramrsbd_erase(const struct lfs_config *cfg, lfs_block_t block);

// Does nothing.
int ramrsbd_sync(const struct lfs_config *cfg);

#ifdef __cplusplus
}
#endif

#endif
