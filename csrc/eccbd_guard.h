/*
 * littlefs's transfers under a mount or a scrub, and what libeccbd.a does for those. This is no
 * interface; don't include it.
 */
#ifndef ECCBD_GUARD_H
#define ECCBD_GUARD_H

#include "eccbd_littlefs.h"
#include "eccbd_mount.h"

#define NO_BLOCK ((lfs_block_t)-1)

/* Among a mount's flags: the medium is NAND, and so many corrected bits in a codeword are no
 * reason to rewrite it. */
#define ROUTINE_BITS(bits) ((uint32_t)(bits) << 24 | UINT32_C(1) << 23)
/* Beside an enum eccbd_fs_state from eccbd_private_examine: eccbd_private_settle has work to do. */
#define UNSETTLED 0x100
/* From eccbd_private_prepare_format: an erase left zeros for ones or the reverse; or neither. */
enum { ERASED_INVERTED = 1, ERASED_NOISE = 2 };

/* A struct eccbd_findings links these calls. Each can return the driver's error. */
void eccbd_private_attach(struct eccbd_findings *link, eccbd_t *ecc, uint32_t flags,
                          uint32_t block_count);
int eccbd_private_examine(struct eccbd_findings *link);
/* It writes nothing if littlefs, whose own superblock would have these fields, is going to refuse. */
int eccbd_private_settle(struct eccbd_findings *link, void *unit_data, const uint32_t superblock[6]);
int eccbd_private_prepare_format(struct eccbd_findings *link, bool checks_erase);
/* Returns 1 if it found the path. */
int eccbd_private_damaged_path(struct eccbd_findings *link, void *path, uint32_t size);
/* Returns how many bytes it read: fewer only if it may stop short of an unreadable unit. */
int eccbd_private_read(struct eccbd_findings *link, uint32_t block, uint32_t offset, void *buffer,
                       uint32_t size, bool may_stop_short);
int eccbd_private_prog(struct eccbd_findings *link, uint32_t block, uint32_t offset,
                       const void *buffer, uint32_t size);
int eccbd_private_erase(struct eccbd_findings *link, uint32_t block);

/* Whether eccbd_mount.c made `cfg`. The wrapper hands those to littlefs as they are. */
bool eccbd_private_is_mount(const struct lfs_config *cfg);

/* Steps of a mount, for a migration. The first returns an enum eccbd_fs_state, perhaps with
 * UNSETTLED, or an error. Where it finds nothing, the second goes back to the blank of `config`.
 * The third makes the lfs_config of a protected filesystem. */
int eccbd_private_look(eccbd_fs_t *fs, const struct lfs_config *cfg,
                       const struct eccbd_config *config);
int eccbd_private_reopen(eccbd_fs_t *fs, const struct eccbd_config *config);
int eccbd_private_configure(eccbd_fs_t *fs, const struct eccbd_config *config);

/* The count can come from the superblock, and can grow. */
static inline void follow_block_count(struct eccbd_findings *link, const lfs_t *lfs) {
#if LFS_VERSION >= 0x00020008
    if (lfs->block_count) link->opaque.block_count = lfs->block_count;
#else
    link->opaque.block_count = lfs->cfg->block_count;
#endif
}

/* The cache that has `buffer`, if any. */
static inline lfs_cache_t *cache_of(lfs_t *lfs, const void *buffer) {
    if (buffer == lfs->rcache.buffer) return &lfs->rcache;
    for (struct lfs_mlist *node = lfs->mlist; node; node = node->next) {
        lfs_file_t *file = (lfs_file_t *)(void *)node;
        if (node->type == LFS_TYPE_REG && buffer == file->cache.buffer) return &file->cache;
    }
    return NULL;
}

/* The parts of the tag in littlefs's global state. */
#define GSTATE_HAS_ORPHANS 0x80000000u
#define GSTATE_MOVE 0x7FFFFC00u
#define GSTATE_ORPHAN_COUNT 0x000001FFu

/* On any error but LFS_ERR_CORRUPT, littlefs abandons its commit, and takes nothing of it back. */
static inline int abandon_on(lfs_t *lfs, int err) {
    if (!err || err == LFS_ERR_CORRUPT) return err;
    lfs->pcache.block = NO_BLOCK;
    /* A part of it may be on the medium, where no handle must append. */
    for (struct lfs_mlist *node = lfs->mlist; node; node = node->next) node->m.erased = false;
    /* The next commit would record half a rename, and the one after that delete the file. */
    uint32_t orphans = lfs->gstate.tag & ~GSTATE_MOVE;
    if (lfs->gdisk.tag & GSTATE_HAS_ORPHANS && !(orphans & GSTATE_ORPHAN_COUNT)) {
        orphans |= GSTATE_HAS_ORPHANS | 1;
    }
    lfs->gstate = lfs->gdisk;
    lfs->gstate.tag = (lfs->gdisk.tag & GSTATE_MOVE) | orphans;
    lfs->gdelta.tag = lfs->gdelta.pair[0] = lfs->gdelta.pair[1] = 0;
    return err;
}

/* littlefs marks a cache as filled before it asks for the data, so we correct that. */
static inline int guarded_read(struct eccbd_findings *link, lfs_t *lfs, lfs_block_t block,
                               lfs_off_t offset, void *buffer, lfs_size_t size) {
    lfs_cache_t *cache = cache_of(lfs, buffer);
    bool fills_cache = cache && cache->block == block && cache->off == offset && cache->size == size;
    follow_block_count(link, lfs);
    int result = eccbd_private_read(link, block, offset, buffer, size, fills_cache);
    if (result >= 0) {
        /* If it needs the rest, it will ask again. */
        if (fills_cache) cache->size = (lfs_size_t)result;
        return 0;
    }
    if (fills_cache) cache->block = NO_BLOCK;
    /* An inline file that is longer than its cache is read into it in pieces, by way of others. */
    for (struct lfs_mlist *node = lfs->mlist; node; node = node->next) {
        lfs_file_t *file = (lfs_file_t *)(void *)node;
        if (node->type == LFS_TYPE_REG && file->flags & LFS_F_INLINE &&
            file->flags & LFS_F_READING && file->ctz.size > lfs->cfg->cache_size) {
            file->cache.block = NO_BLOCK;
        }
    }
    return abandon_on(lfs, result);
}

#endif
