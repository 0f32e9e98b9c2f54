/*
 * A block device in RAM that corrects flipped bits with littlefs's own CRC-32.
 *
 * It is source-compatible with littlefs-project/ramcrc32bd, and stores the same
 * bytes. Compile ramcrc32bd.c with the flags that you give littlefs, and link
 * libeccbd.a. For flash or any other driver, use eccbd.h.
 *
 * Macros for ramcrc32bd.c. None changes a struct or the stored bytes.
 *   RAMCRC32BD_YES_TABLES  Trade flash for speed. The default on Linux, macOS,
 *                          Windows and FreeBSD.
 *   RAMCRC32BD_NO_TABLES   The smallest code. The default everywhere else.
 *   RAMCRC32BD_YES_TRACE   Trace each call with LFS_TRACE.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#ifndef RAMCRC32BD_H
#define RAMCRC32BD_H

#include "lfs.h"
#include "lfs_util.h"

#ifdef __cplusplus
extern "C" {
#endif

#ifndef RAMCRC32BD_TRACE
#ifdef RAMCRC32BD_YES_TRACE
#define RAMCRC32BD_TRACE(...) LFS_TRACE(__VA_ARGS__)
#else
#define RAMCRC32BD_TRACE(...)
#endif
#endif

// Sizes here are physical: they count the 4 check bytes of each codeword.
// Those in lfs_config are logical, and follow these rules:
//
// - read_size and prog_size are multiples of code_size - 4.
// - A block takes as many whole erase units as it needs. One unit holds
//   erase_size / code_size * (code_size - 4) bytes, the usual block_size.
// - block_count is at most the number of blocks that fit, or 0 to have
//   littlefs read it from the superblock.
struct ramcrc32bd_config {
    // Bytes in a codeword: its data, then 4 check bytes. At least 5, and
    // with at most 128 MiB of data.
    lfs_size_t code_size;

    // Bytes in an erase unit. A multiple of code_size.
    lfs_size_t erase_size;

    // Erase units in the device. erase_size * erase_count is below 2 GiB.
    lfs_size_t erase_count;

    // Flipped bits to correct in a codeword. 0 is as many as is safe: 3 in up
    // to 21 data bytes, 2 in up to 371, and 1 beyond. 1 to 3 is at most that
    // many, and is refused if it is not safe. -1 only detects. Each bit given
    // up is one more that is always detected.
    lfs_ssize_t error_correction;

    // erase_size * erase_count bytes at any alignment, or NULL for lfs_malloc.
    void *buffer;
};

// The device's state. Point lfs_config's context at one.
typedef struct ramcrc32bd {
    // The medium. A test may flip bits in it.
    uint8_t *buffer;

    // The configuration, which must outlive the device and not change.
    const struct ramcrc32bd_config *cfg;

    // Private.
    struct {
        lfs_size_t data_size;
        lfs_size_t block_size;
        lfs_size_t block_stride;
        lfs_size_t block_count;
        lfs_size_t corrects;
    } layout;
} ramcrc32bd_t;

// Sets up the ramcrc32bd_t at cfg->context, and zeroes its buffer.
//
// Returns LFS_ERR_INVAL if a rule above is broken, and LFS_ERR_NOMEM if
// lfs_malloc fails. The device then refuses every read, program and erase.
int ramcrc32bd_create(const struct lfs_config *cfg,
        const struct ramcrc32bd_config *bdcfg);

// Frees the buffer, if ramcrc32bd_create allocated it.
int ramcrc32bd_destroy(const struct lfs_config *cfg);

// The callbacks for lfs_config. They return LFS_ERR_INVAL for a block that the
// device lacks, or a range that is not whole codewords inside one block.

// Corrects the caller's copy, and never writes back. If a codeword is
// uncorrectable, zeroes all of buffer and returns LFS_ERR_CORRUPT.
int ramcrc32bd_read(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, void *buffer, lfs_size_t size);

// Overwrites codewords. They need not have been erased.
int ramcrc32bd_prog(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size);

// Leaves the block as it is.
int ramcrc32bd_erase(const struct lfs_config *cfg, lfs_block_t block);

// Does nothing.
int ramcrc32bd_sync(const struct lfs_config *cfg);

#ifdef __cplusplus
}
#endif

#endif
