/*
 * Joins the layer to littlefs. The layout of struct lfs_config depends on littlefs's flags, so
 * compile this file with the same ones.
 */
#include "eccbd_guard.h"

/* From littlefs down to the mount's transfers. We are never shown littlefs's handles. */

static link_t *link_of(const struct lfs_config *cfg) {
    return &((eccbd_t *)cfg->context)->link;
}

static int upper_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    const struct eccbd_private_reader unseen = {NO_BLOCK, false, false};
    link_t *link = link_of(cfg);
    int result = 0;
    if (link->last_read == NO_BLOCK && block <= 1 && !offset) {
#ifdef LFS_READONLY
        result = eccbd_private_examine(link);
#else
        result = eccbd_private_open(link, buffer, size);
#endif
    }
    if (result >= 0) result = READ_FOR_LITTLEFS(link, block, offset, buffer, size, &unseen);
    return result == LOST_POINTERS ? LFS_ERR_CORRUPT : result < 0 ? result : 0;
}

#ifndef LFS_READONLY
static int upper_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    return eccbd_private_prog(link_of(cfg), block, offset, buffer, size);
}

static int upper_erase(const struct lfs_config *cfg, lfs_block_t block) {
    return eccbd_private_erase(link_of(cfg), block, NO_BLOCK);
}

static int upper_sync(const struct lfs_config *cfg) {
    return eccbd_private_sync(link_of(cfg));
}
#endif

#ifdef LFS_THREADSAFE
static const struct lfs_config *lower_of(const struct lfs_config *cfg) {
    return (const struct lfs_config *)((const eccbd_t *)cfg->context)->context;
}

static int upper_lock(const struct lfs_config *cfg) {
    return lower_of(cfg)->lock(lower_of(cfg));
}

static int upper_unlock(const struct lfs_config *cfg) {
    return lower_of(cfg)->unlock(lower_of(cfg));
}
#endif

static int conflicts(lfs_size_t given, lfs_size_t derived) {
    return given != 0 && given != derived;
}

static int is_same(const void *buffer, const void *other) {
    return buffer && buffer == other;
}

/* Whether littlefs would assert on a setting. If so, `hint` gets a value that it takes. */
static int upsets_littlefs(const struct lfs_config *cfg, uint32_t *hint) {
#if HAS_METADATA_MAX
    if ((*hint = fitting_metadata_max(cfg)) != cfg->metadata_max) return 1;
#endif
#if HAS_INLINE_MAX
    if ((*hint = fitting_inline_max(cfg)) != cfg->inline_max) return 1;
    if ((*hint = fitting_compact_thresh(cfg)) != cfg->compact_thresh) return 1;
#else
    *hint = lfs_alignup(cfg->lookahead_size, 8);
    if (*hint != cfg->lookahead_size || (uintptr_t)cfg->lookahead_buffer % 4) return 1;
#endif
    *hint = 0;
#ifdef LFS_MULTIVERSION
    if (cfg->disk_version && cfg->disk_version - 0x00020000 > LFS_DISK_VERSION_MINOR) return 1;
#endif
    return !cfg->block_cycles || !cfg->lookahead_size || cfg->name_max > LFS_NAME_MAX ||
           cfg->file_max > LFS_FILE_MAX || cfg->attr_max > LFS_ATTR_MAX;
}

/* Completes `cfg`, and returns the first rule that it breaks. */
NOT_INLINED static uint32_t complete(eccbd_t *ecc, struct lfs_config *cfg,
                                     const struct lfs_config *lower,
                                     const struct eccbd_config *config) {
    lfs_size_t unit = ecc->unit_data_size, block = ecc->block_data_size;
    lfs_size_t count = usable_blocks(lower, config);
    if (!cfg->block_count) cfg->block_count = count;
    if (!cfg->block_cycles) cfg->block_cycles = lower->block_cycles;
    if (!cfg->lookahead_size) cfg->lookahead_size = lower->lookahead_size;
    if (!cfg->name_max) cfg->name_max = lower->name_max;
    if (!cfg->file_max) cfg->file_max = lower->file_max;
    if (!cfg->attr_max) cfg->attr_max = lower->attr_max;
#ifdef LFS_MULTIVERSION
    if (!cfg->disk_version) cfg->disk_version = lower->disk_version;
#endif
    /* Buffers are reused only on request: we cannot tell whether a mounted filesystem has them. */
    if (config->flags & ECCBD_REUSE_BUFFERS) {
        if (!cfg->read_buffer) cfg->read_buffer = lower->read_buffer;
        if (!cfg->prog_buffer) cfg->prog_buffer = lower->prog_buffer;
        if (!cfg->lookahead_buffer) cfg->lookahead_buffer = lower->lookahead_buffer;
    }

    ecc->hint = unit;
    if (conflicts(cfg->cache_size, unit) || conflicts(cfg->read_size, unit) ||
        conflicts(cfg->prog_size, unit)) {
        return ECCBD_RULE_CACHE_SIZE;
    }
#if defined(LFS_NO_MALLOC) && !defined(LFS_MALLOC)
    if (!cfg->read_buffer || !cfg->prog_buffer || !cfg->lookahead_buffer) return ECCBD_RULE_NO_HEAP;
#endif
    if (lower->cache_size < unit && (is_same(cfg->read_buffer, lower->read_buffer) ||
                                     is_same(cfg->prog_buffer, lower->prog_buffer))) {
        return ECCBD_RULE_REUSED_BUFFER;
    }
    ecc->hint = block;
    if (conflicts(cfg->block_size, block) || block < SMALLEST_BLOCK) return ECCBD_RULE_BLOCK_SIZE;
    ecc->hint = count;
    if (count && (config->mirror ? cfg->block_count != count : cfg->block_count > count)) {
        return ECCBD_RULE_BLOCK_COUNT;
    }
    ecc->hint = cfg->lookahead_size;
    if (lower->lookahead_size < cfg->lookahead_size &&
        is_same(cfg->lookahead_buffer, lower->lookahead_buffer)) {
        return ECCBD_RULE_REUSED_BUFFER;
    }

    cfg->read_size = cfg->prog_size = cfg->cache_size = unit;
    cfg->block_size = block;
    if (upsets_littlefs(cfg, &ecc->hint)) return ECCBD_RULE_LITTLEFS;
    return buffers_overlap(cfg, config) ? ECCBD_RULE_OVERLAP : ECCBD_RULE_NONE;
}

NOT_INLINED static int create_layer(eccbd_t *ecc, const struct lfs_config *lower,
                                    const struct eccbd_config *config) {
    struct eccbd_device device;
    describe_driver(&device, lower);
    return eccbd_create_plain(ecc, &device, config);
}

NOT_INLINED static int fill_in(eccbd_t *ecc, struct lfs_config *cfg, const struct lfs_config *lower,
                               const struct eccbd_config *config) {
    struct lfs_config upper = *cfg;
    ecc->rule = complete(ecc, &upper, lower, config);
    if (ecc->rule) return LFS_ERR_INVAL;

    *cfg = upper;
    cfg->context = ecc;
    cfg->read = upper_read;
#ifdef LFS_READONLY
    eccbd_private_attach(&ecc->link, ecc, &ecc->findings, ECCBD_READ_ONLY, usable_blocks(lower, config));
#else
    eccbd_private_attach(&ecc->link, ecc, &ecc->findings, UNSEEN, usable_blocks(lower, config));
    cfg->prog = upper_prog;
    cfg->erase = upper_erase;
    cfg->sync = upper_sync;
#endif
#ifdef LFS_THREADSAFE
    cfg->lock = upper_lock;
    cfg->unlock = upper_unlock;
#endif
    return 0;
}

int eccbd_create(eccbd_t *ecc, struct lfs_config *cfg, const struct lfs_config *lower,
                 const struct eccbd_config *config) {
    if (create_layer(ecc, cfg && cfg != lower ? lower : NULL, config)) return LFS_ERR_INVAL;
    return fill_in(ecc, cfg, lower, config);
}
