/*
 * Reads lfs_config, whose layout depends on littlefs's flags, allocates, and
 * logs through littlefs's macros. libeccbd.a does the rest.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#include "ramrsbd.h"

#include <string.h>

// Private to this file and the archive of the same release.
#ifdef __cplusplus
extern "C" {
#endif
size_t eccbd_ramrsbd_lay_out(ramrsbd_t *bd, lfs_size_t read_size,
        lfs_size_t prog_size, lfs_size_t block_count);
int eccbd_ramrsbd_transfer(ramrsbd_t *bd, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size);
#ifdef __cplusplus
}
#endif

int ramrsbd_create(const struct lfs_config *cfg,
        const struct ramrsbd_config *bdcfg) {
    RAMRSBD_TRACE("ramrsbd_create(%p, %p)", (void *)cfg, (void *)bdcfg);
    ramrsbd_t *bd = (ramrsbd_t *)cfg->context;
    memset(bd, 0, sizeof *bd);
    bd->cfg = bdcfg;
    bd->layout.block_size = cfg->block_size;

    size_t size = eccbd_ramrsbd_lay_out(bd,
            cfg->read_size, cfg->prog_size, cfg->block_count);
    if (!size) {
        LFS_ERROR("ramrsbd: code_size %" PRIu32 ", ecc_size %" PRIu32 ", "
                "erase_size %" PRIu32 ", erase_count %" PRIu32 ", "
                "error_correction %" PRId32 "%s with read_size %" PRIu32 ", "
                "prog_size %" PRIu32 ", block_size %" PRIu32 " and "
                "block_count %" PRIu32 " break a rule in ramrsbd.h",
                bdcfg->code_size, bdcfg->ecc_size, bdcfg->erase_size,
                bdcfg->erase_count, bdcfg->error_correction,
                bdcfg->p ? " and the given p" : "", cfg->read_size,
                cfg->prog_size, cfg->block_size, cfg->block_count);
        return LFS_ERR_INVAL;
    }

    bd->buffer = (uint8_t *)bdcfg->buffer;
    bd->work[0] = bdcfg->s_buffer;
    bd->work[1] = bdcfg->\u03bb_buffer;
    if (!bd->buffer || !bd->work[0] || !bd->work[1]) {
        size_t work = bdcfg->ecc_size;
        bd->heap = (uint8_t *)lfs_malloc(2 * work + (bd->buffer ? 0 : size));
        if (!bd->heap) {
            bd->layout.block_count = 0;
            return LFS_ERR_NOMEM;
        }
        bd->work[0] = bd->heap;
        bd->work[1] = bd->heap + work;
        if (!bd->buffer) {
            bd->buffer = bd->heap + 2 * work;
        }
    }
    // Rust may not borrow memory that has never been written.
    memset(bd->work[0], 0, bdcfg->ecc_size);
    memset(bd->work[1], 0, bdcfg->ecc_size);
    memset(bd->buffer, 0, size);
    return 0;
}

int ramrsbd_destroy(const struct lfs_config *cfg) {
    RAMRSBD_TRACE("ramrsbd_destroy(%p)", (void *)cfg);
    ramrsbd_t *bd = (ramrsbd_t *)cfg->context;
    lfs_free(bd->heap);
    bd->heap = bd->buffer = NULL;
    bd->layout.block_count = 0;
    return 0;
}

int ramrsbd_read(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, void *buffer, lfs_size_t size) {
    RAMRSBD_TRACE("ramrsbd_read(%p, 0x%" PRIx32 ", %" PRIu32 ", %p, %" PRIu32 ")",
            (void *)cfg, block, off, buffer, size);
    ramrsbd_t *bd = (ramrsbd_t *)cfg->context;
    bd->programming = false;
    bd->mended = 0;
    int err = eccbd_ramrsbd_transfer(bd, block, off, buffer, size);
    if (err == LFS_ERR_CORRUPT) {
        LFS_WARN("ramrsbd: uncorrectable codeword in 0x%" PRIx32 ".%" PRIx32 " "
                "(%" PRIu32 " bytes)", block, off, size);
    } else if (bd->mended) {
        LFS_DEBUG("ramrsbd: corrected %" PRIu32 " codeword(s) in "
                "0x%" PRIx32 ".%" PRIx32 " (%" PRIu32 " bytes)",
                bd->mended, block, off, size);
    }
    return err;
}

int ramrsbd_prog(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size) {
    RAMRSBD_TRACE("ramrsbd_prog(%p, 0x%" PRIx32 ", %" PRIu32 ", %p, %" PRIu32 ")",
            (void *)cfg, block, off, buffer, size);
    ramrsbd_t *bd = (ramrsbd_t *)cfg->context;
    bd->programming = true;
    return eccbd_ramrsbd_transfer(bd, block, off, buffer, size);
}

int ramrsbd_erase(const struct lfs_config *cfg, lfs_block_t block) {
    RAMRSBD_TRACE("ramrsbd_erase(%p, 0x%" PRIx32 ")", (void *)cfg, block);
    const ramrsbd_t *bd = (const ramrsbd_t *)cfg->context;
    return block < bd->layout.block_count ? 0 : LFS_ERR_INVAL;
}

int ramrsbd_sync(const struct lfs_config *cfg) {
    RAMRSBD_TRACE("ramrsbd_sync(%p)", (void *)cfg);
    (void)cfg;
    return 0;
}
