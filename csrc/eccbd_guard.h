/*
 * littlefs's transfers under a mount or a scrub, and what libeccbd.a does for those. This is no
 * interface; don't include it.
 */
#ifndef ECCBD_GUARD_H
#define ECCBD_GUARD_H

#include "eccbd_littlefs.h"
#include "eccbd_mount.h"

#include <string.h>

#define NO_BLOCK ((lfs_block_t)-1)

/* Among a mount's flags: the medium is NAND, and so many corrected bits in a codeword are no
 * reason to rewrite it. */
#define ROUTINE_BITS(bits) ((uint32_t)(bits) << 24 | UINT32_C(1) << 23)
/* Among them too: littlefs's handles can't be seen. */
#define UNSEEN (UINT32_C(1) << 22)
/* Beside an enum eccbd_fs_state from eccbd_private_examine: eccbd_private_settle has work to do. */
#define UNSETTLED 0x100
/* Or: a format under this layout was cut. */
#define MARKED 0x200
/* From a read: the start of a file's block is lost, where littlefs may be following every pointer. */
#define LOST_POINTERS INT32_MIN
/* From eccbd_private_repair: there is nothing to keep, and it has written nothing. */
#define NO_SUPERBLOCK 1
/* src/mount/examine.rs explains this. */
#define MIRROR_FILE_MAX 0x7FFFFFEC
/* src/mount/format.rs explains these. */
enum { PLAN_WIPE, PLAN_KEEP, PLAN_REPAIR, PLAN_REFUSE };
enum { ERASED_INVERTED = 1, ERASED_NOISE, CHIP_SILENT, CHIP_WOKEN };

/* What littlefs's handles show of a read. src/mount/read.rs explains it. */
struct eccbd_private_reader {
    uint32_t partner;
    bool may_stop_short, has_pointers;
};

typedef struct eccbd_private_link link_t;

/* Each of these that takes a link can return the driver's error. */
void eccbd_private_attach(link_t *link, eccbd_t *ecc, struct eccbd_findings *findings,
                          uint32_t flags, uint32_t block_count);
int eccbd_private_examine(link_t *link);
/* It writes nothing if littlefs, whose own superblock would have these fields, is going to refuse. */
int eccbd_private_settle(link_t *link, const uint32_t superblock[6]);
/* Both of those, where littlefs's handles can't be seen. The buffer holds a unit's data. */
int eccbd_private_open(link_t *link, void *buffer, uint32_t size);
/* Returns 0, NO_SUPERBLOCK, LFS_ERR_EXIST if littlefs would refuse the superblock, or
 * LFS_ERR_CORRUPT if the medium does not take the repair. The buffer holds a unit's data. */
int eccbd_private_repair(link_t *link, const uint32_t superblock[6], void *buffer, uint32_t size,
                         bool keeps_older);
int eccbd_private_plan(int found, uint32_t state, bool is_allowed);
int eccbd_private_prepare_format(link_t *link, bool checks_erase, bool may_be_asleep);
/* Returns 1 if it found the path. */
int eccbd_private_damaged_path(link_t *link, void *path, uint32_t size);
/* Return how many bytes they read. Only the second links anything that writes. */
int eccbd_private_read_only(link_t *link, uint32_t block, uint32_t offset, void *buffer,
                            uint32_t size, const struct eccbd_private_reader *reader);
int eccbd_private_read(link_t *link, uint32_t block, uint32_t offset, void *buffer, uint32_t size,
                       const struct eccbd_private_reader *reader);
int eccbd_private_prog(link_t *link, uint32_t block, uint32_t offset, const void *buffer,
                       uint32_t size);
int eccbd_private_erase(link_t *link, uint32_t block, uint32_t partner);
int eccbd_private_sync(link_t *link);
/* Calls `keep` with each block that can be reached of the file with this last block and size, and
 * returns 1 if that is all of them. If `file` is null, it does so for each file in a directory. */
int eccbd_private_reach(link_t *link, const uint32_t file[2], void (*keep)(void *, uint32_t),
                        void *context);

#ifdef LFS_READONLY
#define READ_FOR_LITTLEFS eccbd_private_read_only
#else
#define READ_FOR_LITTLEFS eccbd_private_read
#endif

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
static inline void follow_block_count(link_t *link, const lfs_t *lfs) {
#if LFS_VERSION >= 0x00020008
    if (lfs->block_count) link->block_count = lfs->block_count;
#else
    link->block_count = lfs->cfg->block_count;
#endif
}

#define EACH_FILE(file, lfs)                                                 \
    for (lfs_file_t *file = (lfs_file_t *)(void *)(lfs)->mlist; file; file = file->next) \
        if (file->type == LFS_TYPE_REG)

/* The other block of the pair that holds an open file, if that has `block`. */
static inline lfs_block_t partner_of(const lfs_t *lfs, lfs_block_t block) {
    EACH_FILE(file, lfs) {
        const lfs_block_t *pair = file->m.pair;
        if (pair[0] == block || pair[1] == block) return pair[0] ^ pair[1] ^ block;
    }
    return NO_BLOCK;
}

#ifdef LFS_READONLY
#define abandon_on(lfs, err) (err)
#define lead_round(link, lfs, block) LFS_ERR_CORRUPT
#else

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

/* The allocator has a bit for each block of a window, which is set if that is in use. */
#if LFS_VERSION >= 0x00020009
#define WINDOW(lfs, old, new) (lfs)->lookahead.new
#define WINDOW_BITS 8
#else
#define WINDOW(lfs, old, new) (lfs)->free.old
#define WINDOW_BITS 32
#endif
#define WINDOW_WORD(lfs, index) WINDOW(lfs, buffer, buffer)[(index) / WINDOW_BITS]

static inline lfs_block_t index_in_window(const lfs_t *lfs, lfs_block_t block) {
#if LFS_VERSION >= 0x00020008
    lfs_size_t count = lfs->block_count;
#else
    lfs_size_t count = lfs->cfg->block_count;
#endif
    return (block - WINDOW(lfs, off, start) + count) % count;
}

static inline void keep_block(void *context, uint32_t block) {
    lfs_t *lfs = (lfs_t *)context;
    lfs_block_t index = index_in_window(lfs, block);
    if (index < WINDOW(lfs, size, size)) WINDOW_WORD(lfs, index) |= 1u << index % WINDOW_BITS;
}

/*
 * littlefs finds free blocks by following every file's pointers, and has come to some that are lost.
 * So we mark what the other pointers still reach, and answer with pointers to the block itself.
 */
static inline int lead_round(link_t *link, lfs_t *lfs, lfs_block_t block) {
    /* A new pair looks at the start of a block that it has just been given, and takes any answer. */
    lfs_block_t index = index_in_window(lfs, block);
    if (lfs->cfg->cache_size < 8 ||
        (index < WINDOW(lfs, i, next) && !(WINDOW_WORD(lfs, index) >> index % WINDOW_BITS & 1))) {
        return LFS_ERR_CORRUPT;
    }
    int result = eccbd_private_reach(link, NULL, keep_block, lfs);
    EACH_FILE(file, lfs) {
        if (result < 0 || file->flags & LFS_F_INLINE) continue;
        uint32_t list[2] = {file->ctz.head, file->ctz.size};
        result = eccbd_private_reach(link, list, keep_block, lfs);
        if (result < 0 || !(file->flags & LFS_F_WRITING)) continue;
        /* Its flush would copy the rest of the file by way of our answer. */
        if (!result && file->pos < file->ctz.size) return LFS_ERR_CORRUPT;
        list[0] = file->block;
        list[1] = file->pos;
        if (file->cache.block == file->block && !file->cache.off) {
            memcpy(list, file->cache.buffer, 4);
            list[0] = lfs_fromle32(list[0]);
            list[1] -= file->off;
        }
        result = eccbd_private_reach(link, list, keep_block, lfs);
    }
    if (result < 0) return result;
    uint32_t pointers[2] = {lfs_tole32(block), lfs_tole32(block)};
    memcpy(lfs->rcache.buffer, pointers, sizeof pointers);
    return sizeof pointers;
}

static inline int guarded_prog(link_t *link, lfs_t *lfs, lfs_block_t block, lfs_off_t offset,
                               const void *buffer, lfs_size_t size) {
    return abandon_on(lfs, eccbd_private_prog(link, block, offset, buffer, size));
}

static inline int guarded_erase(link_t *link, lfs_t *lfs, lfs_block_t block) {
    /* No copy of a file's block may see what lead_round left there. */
    lfs->rcache.block = NO_BLOCK;
    return abandon_on(lfs, eccbd_private_erase(link, block, partner_of(lfs, block)));
}

static inline int guarded_sync(link_t *link, lfs_t *lfs) {
    return abandon_on(lfs, eccbd_private_sync(link));
}

#endif

/* littlefs marks a cache as filled before it asks for the data, so we correct that. */
static inline int guarded_read(link_t *link, lfs_t *lfs, lfs_block_t block, lfs_off_t offset,
                               void *buffer, lfs_size_t size) {
    struct eccbd_private_reader reader = {partner_of(lfs, block), false, false};
    lfs_cache_t *cache = &lfs->rcache;
    EACH_FILE(file, lfs) {
        /* Only a file's first block has no pointers. */
        bool is_here = file->block == block && file->flags & LFS_F_READING;
        if (buffer == file->cache.buffer) cache = &file->cache;
        if (file->flags & LFS_F_INLINE || (!is_here && cache != &file->cache)) continue;
        reader.has_pointers |= !is_here || file->pos >= lfs->cfg->block_size;
    }
    if (buffer != cache->buffer || cache->block != block || cache->off != offset || cache->size != size) {
        cache = NULL;
    }
    reader.may_stop_short = cache;
    if (cache == &lfs->rcache) reader.has_pointers = !offset && link->may_be_walking;
    follow_block_count(link, lfs);
    int result = READ_FOR_LITTLEFS(link, block, offset, buffer, size, &reader);
    if (result == LOST_POINTERS) {
        result = cache == &lfs->rcache ? lead_round(link, lfs, block) : LFS_ERR_CORRUPT;
    }
    /* If it needs the rest, it will ask again. */
    if (cache) cache->size = result < 0 ? 0 : (lfs_size_t)result;
    if (result >= 0) return 0;
    if (cache) cache->block = NO_BLOCK;
    EACH_FILE(file, lfs) {
        /* An inline file that is longer than its cache is read into it in pieces, by way of others. */
        if (file->flags & LFS_F_INLINE && file->flags & LFS_F_READING &&
            file->ctz.size > lfs->cfg->cache_size) {
            file->cache.block = NO_BLOCK;
        }
        /* Before 2.10.1, a seek could keep the block that the handle had before the failure. */
        if (cache == &file->cache) file->flags &= ~(uint32_t)LFS_F_READING;
    }
    return abandon_on(lfs, result);
}

#endif
