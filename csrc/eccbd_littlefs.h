/*
 * What our C files share: littlefs under either prefix, and the rules that it asserts of a
 * configuration. This is no interface; don't include it.
 */
#ifndef ECCBD_LITTLEFS_H
#define ECCBD_LITTLEFS_H

#include "eccbd.h"

#ifdef ECCBD_LFS2
#include "eccbd_lfs2.h"
#else
#include "lfs.h"
#include "lfs_util.h"
#endif

#if LFS_VERSION < 0x00020002 || LFS_VERSION >= 0x00030000
#error "eccbd needs littlefs 2.2 or a later 2.x, and this is another version"
#elif LFS_VERSION > 0x0002000b && !defined(ECCBD_UNTESTED_LITTLEFS)
/* The shims edit littlefs's private state, whose meaning any release may change. */
#error "eccbd is tested up to littlefs 2.11. Update eccbd, or define ECCBD_UNTESTED_LITTLEFS"
#endif

#define HAS_METADATA_MAX (LFS_VERSION >= 0x00020004)
#define HAS_INLINE_MAX (LFS_VERSION >= 0x00020009)

/* littlefs asserts that a block is at least this long. */
#define SMALLEST_BLOCK 128
/* As inline_max or compact_thresh. */
#define TURNED_OFF ((lfs_size_t)-1)

/* Steps that are kept apart share their stack, and take less flash. */
#ifdef __GNUC__
#define NOT_INLINED __attribute__((noinline))
#else
#define NOT_INLINED
#endif

/* From the layer down to the driver, whose lfs_config is the context. */

static inline int lower_read(void *context, uint32_t block, uint32_t offset, void *buffer,
                             uint32_t size) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->read(lower, block, offset, buffer, size);
}

static inline int lower_prog(void *context, uint32_t block, uint32_t offset, const void *buffer,
                             uint32_t size) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->prog(lower, block, offset, buffer, size);
}

static inline int lower_erase(void *context, uint32_t block) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->erase(lower, block);
}

static inline int lower_sync(void *context) {
    const struct lfs_config *lower = (const struct lfs_config *)context;
    return lower->sync ? lower->sync(lower) : 0;
}

/* If `lower` is null or lacks a callback, so does `device`, and the library refuses it. */
static inline void describe_driver(struct eccbd_device *device, const struct lfs_config *lower) {
    const struct eccbd_device none = {NULL, NULL, NULL, NULL, NULL, 0, 0, 0, 0};
    *device = none;
    if (!lower || !lower->read) return;
#ifdef LFS_THREADSAFE
    if (!lower->lock || !lower->unlock) return;
#endif
#ifndef LFS_READONLY
    if (!lower->prog || !lower->erase) return;
    device->prog = lower_prog;
    device->erase = lower_erase;
    device->sync = lower_sync;
#endif
    device->context = (void *)(uintptr_t)lower;
    device->read = lower_read;
    device->read_size = lower->read_size;
    device->prog_size = lower->prog_size;
    device->block_size = lower->block_size;
    device->block_count = lower->block_count;
}

/* The blocks that littlefs gets of the driver's, or 0 if the medium is to say. */
static inline lfs_size_t usable_blocks(const struct lfs_config *lower,
                                       const struct eccbd_config *config) {
    return config->mirror ? lower->block_count / 2 - 1 : lower->block_count;
}

/* The most bytes, up to `limit`, in whole programs that tile a block; or 0. */
static inline lfs_size_t largest_tile(const struct lfs_config *cfg, lfs_size_t limit) {
    lfs_size_t size = lfs_aligndown(lfs_min(limit, cfg->block_size), cfg->prog_size);
    while (size && cfg->block_size % size) size -= cfg->prog_size;
    return size;
}

/* Each of these gives the value nearest to that of `cfg` that littlefs takes, with its sizes. */

#if HAS_METADATA_MAX
static inline lfs_size_t fitting_metadata_max(const struct lfs_config *cfg) {
#if LFS_VERSION >= 0x0002000a
    return cfg->metadata_max ? largest_tile(cfg, lfs_max(cfg->metadata_max, cfg->prog_size)) : 0;
#else
    return lfs_min(cfg->metadata_max, cfg->block_size);
#endif
}
#endif

#if HAS_INLINE_MAX
static inline lfs_size_t fitting_inline_max(const struct lfs_config *cfg) {
    lfs_size_t most = lfs_min(cfg->cache_size, cfg->attr_max ? cfg->attr_max : LFS_ATTR_MAX);
    most = lfs_min(most, (cfg->metadata_max ? cfg->metadata_max : cfg->block_size) / 8);
    return cfg->inline_max == TURNED_OFF ? TURNED_OFF : lfs_min(cfg->inline_max, most);
}

static inline lfs_size_t fitting_compact_thresh(const struct lfs_config *cfg) {
    if (cfg->compact_thresh == 0 || cfg->compact_thresh == TURNED_OFF) return cfg->compact_thresh;
    return lfs_min(lfs_max(cfg->compact_thresh, cfg->block_size / 2), cfg->block_size);
}
#endif

static inline int overlaps(const void *a, size_t a_size, const void *b, size_t b_size) {
    uintptr_t distance = (uintptr_t)b - (uintptr_t)a;
    return a && b && (distance < a_size || -distance < b_size);
}

/* Whether any two overlap, of littlefs's buffers and the layer's scratch. */
static inline int buffers_overlap(const struct lfs_config *cfg, const struct eccbd_config *config) {
    const void *buffers[] = {cfg->read_buffer, cfg->prog_buffer, cfg->lookahead_buffer,
                             config->buffer};
    const lfs_size_t sizes[] = {cfg->cache_size, cfg->cache_size, cfg->lookahead_size,
                                config->buffer_size};
    for (int i = 1; i < 4; i++) {
        for (int j = 0; j < i; j++) {
            if (overlaps(buffers[i], sizes[i], buffers[j], sizes[j])) return 1;
        }
    }
    return 0;
}

#endif
