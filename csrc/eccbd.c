/*
 * Joins the layer to littlefs. The layout of struct lfs_config depends on littlefs's flags, so
 * compile this file with the same ones.
 */
#include "eccbd.h"

#include "lfs.h"

/* littlefs asserts that a block is at least this long. */
#define SMALLEST_BLOCK 128

/* From the layer down to the driver. */

static int lower_read(void *context, uint32_t block, uint32_t offset, void *buffer,
                      uint32_t size) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->read(lower, block, offset, buffer, size);
}

#ifndef LFS_READONLY
static int lower_prog(void *context, uint32_t block, uint32_t offset, const void *buffer,
                      uint32_t size) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->prog(lower, block, offset, buffer, size);
}

static int lower_erase(void *context, uint32_t block) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->erase(lower, block);
}

static int lower_sync(void *context) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->sync ? lower->sync(lower) : 0;
}
#endif

/* From littlefs down to the layer. */

static int upper_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    return eccbd_read((eccbd_t *)cfg->context, block, offset, buffer, size);
}

#ifndef LFS_READONLY
static int upper_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    return eccbd_prog((eccbd_t *)cfg->context, block, offset, buffer, size);
}

static int upper_erase(const struct lfs_config *cfg, lfs_block_t block) {
    return eccbd_erase((eccbd_t *)cfg->context, block);
}

static int upper_sync(const struct lfs_config *cfg) {
    return eccbd_sync((eccbd_t *)cfg->context);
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

static int has_callbacks(const struct lfs_config *lower) {
#ifdef LFS_THREADSAFE
    if (!lower->lock || !lower->unlock) return 0;
#endif
#ifndef LFS_READONLY
    if (!lower->prog || !lower->erase) return 0;
#endif
    return lower->read != NULL;
}

static int conflicts(lfs_size_t given, lfs_size_t derived) {
    return given != 0 && given != derived;
}

/* Whether a setting would trip one of littlefs's asserts, now that its sizes have shrunk. */
static int exceeds_limits(const struct lfs_config *cfg, lfs_size_t unit, lfs_size_t block) {
#if LFS_VERSION >= 0x00020009
    /* Adding 1 turns the -1 that means "off" into 0. */
    if (cfg->inline_max + 1 > unit + 1 || cfg->compact_thresh + 1 > block + 1) return 1;
#else
    (void)unit;
#endif
    return cfg->metadata_max > block;
}

/* The buffer that littlefs gets. */
static void *either(void *own, void *donated) {
    return own ? own : donated;
}

static int is_same(const void *buffer, const void *other) {
    return buffer && buffer == other;
}

/* The first rule that `cfg` breaks, with its hint. It gets missing buffers from `donor`. */
static uint32_t check(const eccbd_t *ecc, const struct lfs_config *cfg,
                      const struct lfs_config *lower, const struct lfs_config *donor,
                      uint32_t *hint) {
    lfs_size_t unit = ecc->unit_data_size, block = ecc->block_data_size;
    void *read = either(cfg->read_buffer, donor->read_buffer);
    void *prog = either(cfg->prog_buffer, donor->prog_buffer);
    void *lookahead = either(cfg->lookahead_buffer, donor->lookahead_buffer);
    *hint = unit;
    if (conflicts(cfg->cache_size, unit) || conflicts(cfg->read_size, unit) ||
        conflicts(cfg->prog_size, unit)) {
        return ECCBD_RULE_CACHE_SIZE;
    }
#if defined(LFS_NO_MALLOC) && !defined(LFS_MALLOC)
    if (!read || !prog || !lookahead) return ECCBD_RULE_NO_HEAP;
#endif
    if (lower->cache_size < unit &&
        (is_same(read, lower->read_buffer) || is_same(prog, lower->prog_buffer))) {
        return ECCBD_RULE_REUSED_BUFFER;
    }
    *hint = block;
    if (conflicts(cfg->block_size, block) || block < SMALLEST_BLOCK) return ECCBD_RULE_BLOCK_SIZE;
    *hint = lower->block_count;
    if (lower->block_count && cfg->block_count > lower->block_count) return ECCBD_RULE_BLOCK_COUNT;
    *hint = cfg->lookahead_size;
    if (lower->lookahead_size < *hint && is_same(lookahead, lower->lookahead_buffer)) {
        return ECCBD_RULE_REUSED_BUFFER;
    }
    *hint = 0;
    if (!(cfg->block_cycles | lower->block_cycles) ||
        !(cfg->lookahead_size | lower->lookahead_size) || exceeds_limits(cfg, unit, block)) {
        return ECCBD_RULE_LITTLEFS;
    }
    return ECCBD_RULE_NONE;
}

int eccbd_create(eccbd_t *ecc, struct lfs_config *cfg, const struct lfs_config *lower,
                 const struct eccbd_config *config) {
    /* With no read callback, the library refuses the device for us. */
    struct eccbd_device device = {NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 0};
    if (cfg && lower && cfg != lower && has_callbacks(lower)) {
        device.context = (void *)(uintptr_t)lower;
        device.read = lower_read;
#ifndef LFS_READONLY
        device.prog = lower_prog;
        device.erase = lower_erase;
        device.sync = lower_sync;
#endif
        device.read_size = lower->read_size;
        device.prog_size = lower->prog_size;
        device.block_size = lower->block_size;
        device.block_count = lower->block_count;
    }
    if (eccbd_create_plain(ecc, &device, config)) return LFS_ERR_INVAL;
    /* Buffers are reused only on request: we cannot tell whether a mounted filesystem has them. */
    const struct lfs_config *donor = config->flags & ECCBD_REUSE_BUFFERS ? lower : cfg;
    ecc->rule = check(ecc, cfg, lower, donor, &ecc->hint);
    if (ecc->rule) return LFS_ERR_INVAL;

    cfg->context = ecc;
    cfg->read = upper_read;
#ifndef LFS_READONLY
    cfg->prog = upper_prog;
    cfg->erase = upper_erase;
    cfg->sync = upper_sync;
#endif
#ifdef LFS_THREADSAFE
    cfg->lock = upper_lock;
    cfg->unlock = upper_unlock;
#endif
    cfg->read_size = cfg->prog_size = cfg->cache_size = ecc->unit_data_size;
    cfg->block_size = ecc->block_data_size;
    if (!cfg->block_count) cfg->block_count = lower->block_count;
    if (!cfg->block_cycles) cfg->block_cycles = lower->block_cycles;
    if (!cfg->lookahead_size) cfg->lookahead_size = lower->lookahead_size;
    if (!cfg->name_max) cfg->name_max = lower->name_max;
    if (!cfg->file_max) cfg->file_max = lower->file_max;
    if (!cfg->attr_max) cfg->attr_max = lower->attr_max;
#ifdef LFS_MULTIVERSION
    if (!cfg->disk_version) cfg->disk_version = lower->disk_version;
#endif
    cfg->read_buffer = either(cfg->read_buffer, donor->read_buffer);
    cfg->prog_buffer = either(cfg->prog_buffer, donor->prog_buffer);
    cfg->lookahead_buffer = either(cfg->lookahead_buffer, donor->lookahead_buffer);
    return 0;
}
