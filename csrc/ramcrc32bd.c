/*
 * Reads lfs_config, whose layout depends on littlefs's flags, and logs through
 * littlefs's macros. libeccbd.a does the rest.
 *
 * SPDX-License-Identifier: MIT OR Apache-2.0
 */
#include "ramcrc32bd.h"

#include <string.h>

#if defined(RAMCRC32BD_YES_TABLES) && defined(RAMCRC32BD_NO_TABLES)
#error "Define only one of RAMCRC32BD_YES_TABLES and RAMCRC32BD_NO_TABLES"
#endif

#if defined(RAMCRC32BD_YES_TABLES) || (!defined(RAMCRC32BD_NO_TABLES) \
        && (defined(__linux__) || defined(__APPLE__) || defined(_WIN32) \
            || defined(__FreeBSD__)))
#define eccbd_ramcrc32bd_transfer eccbd_ramcrc32bd_transfer_tables
#endif

// Private to this file and the archive of the same release.
#ifdef __cplusplus
extern "C" {
#endif
size_t eccbd_ramcrc32bd_lay_out(ramcrc32bd_t *bd, lfs_size_t read_size,
        lfs_size_t prog_size, lfs_size_t block_count);
int eccbd_ramcrc32bd_transfer(const ramcrc32bd_t *bd, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size, bool program);
#ifdef __cplusplus
}
#endif

int ramcrc32bd_create(const struct lfs_config *cfg,
        const struct ramcrc32bd_config *bdcfg) {
    RAMCRC32BD_TRACE("ramcrc32bd_create(%p, %p)", (void *)cfg, (void *)bdcfg);
    ramcrc32bd_t *bd = (ramcrc32bd_t *)cfg->context;
    memset(bd, 0, sizeof *bd);
    bd->cfg = bdcfg;
    bd->layout.block_size = cfg->block_size;

    size_t size = eccbd_ramcrc32bd_lay_out(bd,
            cfg->read_size, cfg->prog_size, cfg->block_count);
    if (!size) {
        LFS_ERROR("ramcrc32bd: code_size %" PRIu32 ", erase_size %" PRIu32 ", "
                "erase_count %" PRIu32 " and error_correction %" PRId32 " with "
                "read_size %" PRIu32 ", prog_size %" PRIu32 ", block_size %" PRIu32 " "
                "and block_count %" PRIu32 " break a rule in ramcrc32bd.h",
                bdcfg->code_size, bdcfg->erase_size, bdcfg->erase_count,
                bdcfg->error_correction, cfg->read_size, cfg->prog_size,
                cfg->block_size, cfg->block_count);
        return LFS_ERR_INVAL;
    }

    bd->buffer = (uint8_t *)(bdcfg->buffer ? bdcfg->buffer : lfs_malloc(size));
    if (!bd->buffer) {
        bd->layout.block_count = 0;
        return LFS_ERR_NOMEM;
    }
    memset(bd->buffer, 0, size);
    return 0;
}

int ramcrc32bd_destroy(const struct lfs_config *cfg) {
    RAMCRC32BD_TRACE("ramcrc32bd_destroy(%p)", (void *)cfg);
    ramcrc32bd_t *bd = (ramcrc32bd_t *)cfg->context;
    if (!bd->cfg->buffer) {
        lfs_free(bd->buffer);
    }
    bd->buffer = NULL;
    bd->layout.block_count = 0;
    return 0;
}

int ramcrc32bd_read(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, void *buffer, lfs_size_t size) {
    RAMCRC32BD_TRACE("ramcrc32bd_read(%p, 0x%" PRIx32 ", %" PRIu32 ", %p, %" PRIu32 ")",
            (void *)cfg, block, off, buffer, size);
    int flips = eccbd_ramcrc32bd_transfer((const ramcrc32bd_t *)cfg->context,
            block, off, buffer, size, false);
    if (flips > 0) {
        LFS_DEBUG("ramcrc32bd: corrected %d bit(s) in 0x%" PRIx32 ".%" PRIx32 " "
                "(%" PRIu32 " bytes)", flips, block, off, size);
        return 0;
    }
    if (flips == LFS_ERR_CORRUPT) {
        LFS_WARN("ramcrc32bd: uncorrectable codeword in 0x%" PRIx32 ".%" PRIx32 " "
                "(%" PRIu32 " bytes)", block, off, size);
    }
    return flips;
}

int ramcrc32bd_prog(const struct lfs_config *cfg, lfs_block_t block,
        lfs_off_t off, const void *buffer, lfs_size_t size) {
    RAMCRC32BD_TRACE("ramcrc32bd_prog(%p, 0x%" PRIx32 ", %" PRIu32 ", %p, %" PRIu32 ")",
            (void *)cfg, block, off, buffer, size);
    return eccbd_ramcrc32bd_transfer((const ramcrc32bd_t *)cfg->context,
            block, off, buffer, size, true);
}

int ramcrc32bd_erase(const struct lfs_config *cfg, lfs_block_t block) {
    RAMCRC32BD_TRACE("ramcrc32bd_erase(%p, 0x%" PRIx32 ")", (void *)cfg, block);
    const ramcrc32bd_t *bd = (const ramcrc32bd_t *)cfg->context;
    return block < bd->layout.block_count ? 0 : LFS_ERR_INVAL;
}

int ramcrc32bd_sync(const struct lfs_config *cfg) {
    RAMCRC32BD_TRACE("ramcrc32bd_sync(%p)", (void *)cfg);
    (void)cfg;
    return 0;
}
