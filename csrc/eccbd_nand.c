/* Shows the library's NAND device to the mount as an ordinary driver, whose unit is a page. */
#include "eccbd_guard.h"
#include "eccbd_nand.h"

/* Compacting a log takes time in the square of its commits, and each takes a page. */
#define METADATA_PAGES 16
#define BLOCK_CYCLES 500
/* One pass for 1,024 blocks. */
#define LOOKAHEAD_SIZE 128

/* What libeccbd.a does for this file. src/ffi/nand.rs has the other side. */

struct eccbd_private_nand_sizes {
    uint32_t rule, hint, unit_size, block_count, routine_bits;
};

/* A copy of the code of the device that is in eccbd_config.engine_context, whatever the blank. */
extern const struct eccbd_code eccbd_private_nand_code;
void eccbd_private_nand_create(void *device, const struct eccbd_nand_chip *chip,
                               const struct eccbd_config *config,
                               struct eccbd_private_nand_sizes *sizes);
int eccbd_private_nand_read(void *device, uint32_t block, uint32_t offset, void *buffer,
                            uint32_t size);
int eccbd_private_nand_prog(void *device, uint32_t block, uint32_t offset, const void *buffer,
                            uint32_t size);
int eccbd_private_nand_erase(void *device, uint32_t block);
bool eccbd_private_nand_is_lost(const void *device);
int eccbd_private_nand_start_afresh(void *device);
int eccbd_private_nand_count(void *device, bool of_stand_ins);

/* The context stays the caller's, for the locks. */
static void *device_of(const struct lfs_config *lower) {
    eccbd_nand_t *nand = (eccbd_nand_t *)((uintptr_t)lower - offsetof(eccbd_nand_t, opaque.lower));
    return nand->opaque.device;
}

static int nand_read(const struct lfs_config *lower, lfs_block_t block, lfs_off_t offset,
                     void *buffer, lfs_size_t size) {
    return eccbd_private_nand_read(device_of(lower), block, offset, buffer, size);
}

#ifndef LFS_READONLY
static int nand_prog(const struct lfs_config *lower, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    return eccbd_private_nand_prog(device_of(lower), block, offset, buffer, size);
}

static int nand_erase(const struct lfs_config *lower, lfs_block_t block) {
    return eccbd_private_nand_erase(device_of(lower), block);
}
#endif

/* Makes the device and its lfs_config, and in `own` the options for the layer over it. */
static int open_device(eccbd_nand_t *nand, const struct lfs_config *cfg,
                       const struct eccbd_nand_chip *chip, const struct eccbd_config *config,
                       struct eccbd_config *own) {
    struct eccbd_private_nand_sizes sizes = {ECCBD_RULE_POINTER, 0, 0, 0, 0};
    if (cfg) eccbd_private_nand_create(nand->opaque.device, chip, config, &sizes);
    nand->opaque.is_ready = !sizes.rule;
    nand->fs.ecc.rule = sizes.rule;
    nand->fs.ecc.hint = sizes.hint;
    if (sizes.rule) return LFS_ERR_INVAL;

    struct lfs_config *lower = &nand->opaque.lower;
    *lower = *cfg;
    lower->read = nand_read;
#ifndef LFS_READONLY
    lower->prog = nand_prog;
    lower->erase = nand_erase;
    lower->sync = NULL;
#endif
    lower->read_size = lower->prog_size = sizes.unit_size;
    lower->block_size = sizes.unit_size * chip->pages_per_block;
    lower->block_count = sizes.block_count;
    if (!lower->cache_size) lower->cache_size = chip->page_size;
    if (!lower->block_cycles) lower->block_cycles = BLOCK_CYCLES;
    if (!lower->lookahead_size && !lower->lookahead_buffer) lower->lookahead_size = LOOKAHEAD_SIZE;
#if HAS_METADATA_MAX
    if (!lower->metadata_max) lower->metadata_max = METADATA_PAGES * chip->page_size;
#endif

    *own = *config;
    own->code = &eccbd_private_nand_code;
    own->engine_context = nand->opaque.device;
    /* With any blank but the default, the mount does not try to learn one. */
    own->blank = ECCBD_BLANK_EXEMPT;
    own->buffer = (uint8_t *)config->buffer + chip->page_size + chip->spare_size;
    own->buffer_size = sizes.unit_size;
    own->flags |= ROUTINE_BITS(sizes.routine_bits);
    if (chip->flags & ECCBD_NAND_LINUX) own->check_size = 0;
    /* The mount sees only its own half of the buffer. */
    if (buffers_overlap(lower, config)) nand->fs.ecc.rule = ECCBD_RULE_OVERLAP;
    if (config->mirror) nand->fs.ecc.rule = ECCBD_RULE_MIRROR;
    return nand->fs.ecc.rule ? LFS_ERR_INVAL : 0;
}

int eccbd_nand_mount(eccbd_nand_t *nand, lfs_t *lfs, const struct lfs_config *cfg,
                     const struct eccbd_nand_chip *chip, const struct eccbd_config *config) {
    struct eccbd_config own;
    if (!nand) return LFS_ERR_INVAL;
    nand->fs.state = ECCBD_FS_FAILED;
    if (open_device(nand, cfg, chip, config, &own)) return LFS_ERR_INVAL;
    int err = eccbd_mount(&nand->fs, lfs, &nand->opaque.lower, &own);
    if (eccbd_private_nand_is_lost(nand->opaque.device)) nand->fs.state = ECCBD_FS_DAMAGED;
    return err;
}

#ifndef LFS_READONLY
static int start_afresh(eccbd_nand_t *nand) {
#ifdef LFS_THREADSAFE
    const struct lfs_config *lower = &nand->opaque.lower;
    int err = lower->lock(lower);
    if (err) return err;
    err = eccbd_private_nand_start_afresh(nand->opaque.device);
    lower->unlock(lower);
    return err;
#else
    return eccbd_private_nand_start_afresh(nand->opaque.device);
#endif
}

int eccbd_nand_format(eccbd_nand_t *nand, lfs_t *lfs, const struct lfs_config *cfg,
                      const struct eccbd_nand_chip *chip, const struct eccbd_config *config) {
    struct eccbd_config own;
    if (!nand || open_device(nand, cfg, chip, config, &own)) return LFS_ERR_INVAL;
    int err = eccbd_format(&nand->fs, lfs, &nand->opaque.lower, &own);
    if (!eccbd_private_nand_is_lost(nand->opaque.device) || own.flags & ECCBD_READ_ONLY) return err;
    nand->fs.state = ECCBD_FS_DAMAGED;
    err = nand->fs.opaque.may_format ? start_afresh(nand) : LFS_ERR_EXIST;
    return err ? err : eccbd_format(&nand->fs, lfs, &nand->opaque.lower, &own);
}

int eccbd_nand_repair(eccbd_nand_t *nand, const struct lfs_config *cfg,
                      const struct eccbd_nand_chip *chip, const struct eccbd_config *config) {
    struct eccbd_config own;
    if (!nand || open_device(nand, cfg, chip, config, &own)) return LFS_ERR_INVAL;
    return eccbd_repair(&nand->fs, &nand->opaque.lower, &own);
}
#endif

static int count(eccbd_nand_t *nand, bool of_stand_ins) {
    if (!nand || !nand->opaque.is_ready) return LFS_ERR_INVAL;
    return eccbd_private_nand_count(nand->opaque.device, of_stand_ins);
}

int eccbd_nand_bad_blocks(eccbd_nand_t *nand) {
    return count(nand, false);
}

int eccbd_nand_stand_ins_left(eccbd_nand_t *nand) {
    return count(nand, true);
}
