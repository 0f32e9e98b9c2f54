/* Joins the mount to littlefs. The library judges the medium; this file only has the handles. */
#include "eccbd_guard.h"

#define MOUNT_FLAGS (ECCBD_SALVAGE | ECCBD_FILL_ERASED | ROUTINE_BITS(0xFF))

/* littlefs keeps the caller's context, so the way back to us is by the address of its lfs_config. */
static eccbd_fs_t *fs_of(const struct lfs_config *cfg) {
    return (eccbd_fs_t *)((uintptr_t)cfg - offsetof(eccbd_fs_t, opaque.cfg));
}

static const struct lfs_config *lower_of(const eccbd_fs_t *fs) {
    return (const struct lfs_config *)fs->ecc.context;
}

static int upper_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      void *buffer, lfs_size_t size) {
    eccbd_fs_t *fs = fs_of(cfg);
    if (fs->opaque.is_plain) return lower_read(fs->ecc.context, block, offset, buffer, size);
    return guarded_read(&fs->ecc.link, fs->opaque.lfs, block, offset, buffer, size);
}

bool eccbd_private_is_mount(const struct lfs_config *cfg) {
    return cfg->read == upper_read;
}

#ifndef LFS_READONLY
static int upper_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                      const void *buffer, lfs_size_t size) {
    eccbd_fs_t *fs = fs_of(cfg);
    if (fs->opaque.is_plain) return lower_prog(fs->ecc.context, block, offset, buffer, size);
    return guarded_prog(&fs->ecc.link, fs->opaque.lfs, block, offset, buffer, size);
}

static int upper_erase(const struct lfs_config *cfg, lfs_block_t block) {
    eccbd_fs_t *fs = fs_of(cfg);
    if (fs->opaque.is_plain) return lower_erase(fs->ecc.context, block);
    return guarded_erase(&fs->ecc.link, fs->opaque.lfs, block);
}

static int upper_sync(const struct lfs_config *cfg) {
    eccbd_fs_t *fs = fs_of(cfg);
    if (fs->opaque.is_plain) return lower_sync(fs->ecc.context);
    return guarded_sync(&fs->ecc.link, fs->opaque.lfs);
}

static int refuse_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                       const void *buffer, lfs_size_t size) {
    (void)block, (void)offset, (void)buffer, (void)size;
    return abandon_on(fs_of(cfg)->opaque.lfs, LFS_ERR_IO);
}

static int refuse_erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg, (void)block;
    return LFS_ERR_IO;
}
#endif

#ifdef LFS_THREADSAFE
static int upper_lock(const struct lfs_config *cfg) {
    return lower_of(fs_of(cfg))->lock(lower_of(fs_of(cfg)));
}

static int upper_unlock(const struct lfs_config *cfg) {
    return lower_of(fs_of(cfg))->unlock(lower_of(fs_of(cfg)));
}

/* littlefs takes the lock for its own calls only. */
#define LOCKED(fs, result, call)                                  \
    do {                                                          \
        if (((result) = lower_of(fs)->lock(lower_of(fs)))) break; \
        (result) = (call);                                        \
        lower_of(fs)->unlock(lower_of(fs));                       \
    } while (0)
#else
#define LOCKED(fs, result, call) ((result) = (call))
#endif

static int break_rule(eccbd_fs_t *fs, uint32_t rule, uint32_t hint) {
    fs->ecc.rule = rule;
    fs->ecc.hint = hint;
    return LFS_ERR_INVAL;
}

static int open_layer(eccbd_fs_t *fs, const struct lfs_config *cfg,
                      const struct eccbd_config *config, uint32_t blank) {
    struct eccbd_device device;
    struct eccbd_config own = *config;
    describe_driver(&device, cfg);
    /* littlefs checks block numbers, and can raise their count. */
    if (!config->mirror) device.block_count = 0;
    own.blank = blank;
    own.flags &= ~(uint32_t)MOUNT_FLAGS;
    if (!own.health) own.health = &fs->health;
    if (eccbd_create_plain(&fs->ecc, &device, &own)) return LFS_ERR_INVAL;
#ifdef LFS_READONLY
    own.flags = config->flags | ECCBD_READ_ONLY;
#else
    own.flags = config->flags;
#endif
    eccbd_private_attach(&fs->ecc.link, &fs->ecc, &fs->findings, own.flags,
                         usable_blocks(cfg, config));
    return 0;
}

/* Returns an enum eccbd_fs_state, perhaps with UNSETTLED, or an error. `blank` gets the one that
 * a filesystem was found under. */
static int examine(eccbd_fs_t *fs, const struct lfs_config *cfg, const struct eccbd_config *config,
                   uint32_t *blank) {
    int found, first = 0;
    for (*blank = config->blank;; *blank = ECCBD_BLANK_ZEROS, first = found) {
        found = open_layer(fs, cfg, config, *blank);
        if (!found) LOCKED(fs, found, eccbd_private_examine(&fs->ecc.link));
        if (found == (ECCBD_FS_NONE | MARKED)) return ECCBD_FS_NONE;
        if (first && found == ECCBD_FS_UNPROTECTED) break;
        if (found != ECCBD_FS_NONE && found != ECCBD_FS_OTHER_LAYOUT) return found;
        if (*blank != ECCBD_BLANK_ONES) break;
    }
    *blank = config->blank;
    /* A format judges by the first blank alone. */
    return first == ECCBD_FS_NONE || (first && found == ECCBD_FS_NONE) ? first : found;
}

/* Makes the lfs_config that littlefs gets. */
static int configure(eccbd_fs_t *fs, lfs_t *lfs, const struct eccbd_config *config, bool is_plain) {
    struct lfs_config *cfg = &fs->opaque.cfg;
    fs->opaque.lfs = lfs;
    fs->opaque.is_plain = is_plain;
    *cfg = *lower_of(fs);
    cfg->read = upper_read;
#ifndef LFS_READONLY
    cfg->prog = config->flags & ECCBD_READ_ONLY ? refuse_prog : upper_prog;
    cfg->erase = config->flags & ECCBD_READ_ONLY ? refuse_erase : upper_erase;
    cfg->sync = upper_sync;
#endif
#ifdef LFS_THREADSAFE
    cfg->lock = upper_lock;
    cfg->unlock = upper_unlock;
#endif
    if (is_plain) return 0;

    lfs_size_t unit = fs->ecc.unit_data_size, block = fs->ecc.block_data_size;
    if (cfg->cache_size < unit) return break_rule(fs, ECCBD_RULE_SMALL_CACHE, unit);
    if (block < SMALLEST_BLOCK) return break_rule(fs, ECCBD_RULE_BLOCK_SIZE, block);
    cfg->read_size = cfg->prog_size = unit;
    cfg->block_size = block;
    cfg->block_count = usable_blocks(cfg, config);
    cfg->cache_size = largest_tile(cfg, cfg->cache_size);
#if HAS_METADATA_MAX
    cfg->metadata_max = fitting_metadata_max(cfg);
#endif
#if HAS_INLINE_MAX
    cfg->inline_max = fitting_inline_max(cfg);
    cfg->compact_thresh = fitting_compact_thresh(cfg);
#endif
    return buffers_overlap(cfg, config) ? break_rule(fs, ECCBD_RULE_OVERLAP, 0) : 0;
}

int eccbd_private_look(eccbd_fs_t *fs, const struct lfs_config *cfg,
                       const struct eccbd_config *config) {
    uint32_t blank;
    return examine(fs, cfg, config, &blank);
}

int eccbd_private_reopen(eccbd_fs_t *fs, const struct eccbd_config *config) {
    return open_layer(fs, lower_of(fs), config, config->blank);
}

int eccbd_private_configure(eccbd_fs_t *fs, const struct eccbd_config *config) {
    return configure(fs, NULL, config, false);
}

#ifndef LFS_READONLY
/* The fields that littlefs would give a superblock. */
static NOT_INLINED void describe_superblock(const struct lfs_config *cfg, uint32_t superblock[6]) {
    superblock[0] = LFS_DISK_VERSION;
#ifdef LFS_MULTIVERSION
    if (cfg->disk_version) superblock[0] = cfg->disk_version;
#endif
    superblock[1] = cfg->block_size;
    superblock[2] = LFS_VERSION < 0x00020005 ? 0 : cfg->block_count;
    superblock[3] = cfg->name_max ? cfg->name_max : LFS_NAME_MAX;
    superblock[4] = cfg->file_max ? cfg->file_max : LFS_FILE_MAX;
    superblock[5] = cfg->attr_max ? cfg->attr_max : LFS_ATTR_MAX;
}

static int settle(eccbd_fs_t *fs) {
    uint32_t superblock[6];
    describe_superblock(&fs->opaque.cfg, superblock);
    int err;
    LOCKED(fs, err, eccbd_private_settle(&fs->ecc.link, superblock));
    return err;
}

/* Returns 0, NO_SUPERBLOCK or an error. It borrows the cache of a littlefs that is not mounted. */
static int repair(eccbd_fs_t *fs, const struct eccbd_config *config) {
    const struct lfs_config *cfg = lower_of(fs);
    uint32_t superblock[6];
    describe_superblock(cfg, superblock);
    if (config->mirror) superblock[2] = 0;
    void *buffer = cfg->prog_buffer ? cfg->prog_buffer : lfs_malloc(cfg->cache_size);
    if (!buffer) return LFS_ERR_NOMEM;
    int err;
    LOCKED(fs, err, eccbd_private_repair(&fs->ecc.link, superblock, buffer, cfg->cache_size,
                                         config->flags & ECCBD_ACCEPT_ROLLBACK));
    if (!cfg->prog_buffer) lfs_free(buffer);
    fs->opaque.is_repaired = !err;
    return err;
}
#endif

/* A layout that does not suit the driver must not cost firmware the filesystem that it has. Before
 * 2.5, littlefs does not check a superblock's block size, and could take a protected one as it is. */
static int mount_without_layer(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg,
                               const struct eccbd_config *config) {
    fs->ecc.context = (void *)(uintptr_t)cfg;
    configure(fs, lfs, config, true);
    if (LFS_VERSION < 0x00020005 || lfs_mount(lfs, &fs->opaque.cfg)) return LFS_ERR_INVAL;
    fs->state = ECCBD_FS_UNPROTECTED;
    return 0;
}

static int mount_as_it_is(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg,
                          const struct eccbd_config *config) {
    fs->state = ECCBD_FS_FAILED;
    if (!lfs || !config) return break_rule(fs, ECCBD_RULE_POINTER, 0);
    uint32_t blank;
    int found = fs->migration ? fs->opaque.migrate(fs, cfg, &config)
                              : examine(fs, cfg, config, &blank);
    if (found < 0 && fs->ecc.rule >= ECCBD_RULE_UNIT_SIZE && fs->ecc.rule <= ECCBD_RULE_BUFFER) {
        return mount_without_layer(fs, lfs, cfg, config);
    }
    int err = found < 0 ? found : configure(fs, lfs, config, found == ECCBD_FS_UNPROTECTED);
    if (err) return err;
    fs->state = (uint32_t)found & ~(uint32_t)UNSETTLED;
    if (found == ECCBD_FS_NONE) return LFS_ERR_CORRUPT;
    if (found == ECCBD_FS_DAMAGED) return LFS_ERR_IO;
    if (found == ECCBD_FS_OTHER_LAYOUT) return LFS_ERR_INVAL;

#ifndef LFS_READONLY
    if (found & UNSETTLED) err = settle(fs);
#endif
    if (!err) err = lfs_mount(lfs, &fs->opaque.cfg);
    if (err == LFS_ERR_CORRUPT || (err && fs->findings.refusals)) {
        fs->state = ECCBD_FS_DAMAGED;
        return fs->opaque.is_plain ? err : LFS_ERR_IO;
    }
    if (err) fs->state = err == LFS_ERR_INVAL ? ECCBD_FS_OTHER_LAYOUT : ECCBD_FS_FAILED;
    return err;
}

int eccbd_mount(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg,
                const struct eccbd_config *config) {
    if (!fs) return LFS_ERR_INVAL;
#ifdef LFS_READONLY
    return mount_as_it_is(fs, lfs, cfg, config);
#else
    int err = 0;
    for (int tries = 0; tries < 2; tries++) {
        struct eccbd_findings before = fs->findings;
        err = mount_as_it_is(fs, lfs, cfg, config);
        if (fs->opaque.is_repaired && !err) {
            struct eccbd_findings *findings = &fs->ecc.link.findings;
            findings->repaired = before.repaired;
            findings->rolled_back = before.rolled_back;
            memcpy(findings->damaged_pair, before.damaged_pair, sizeof before.damaged_pair);
            fs->findings = *findings;
        }
        fs->opaque.is_repaired = false;
        if (tries || fs->state != ECCBD_FS_DAMAGED ||
            (config->flags & ECCBD_SALVAGE) != ECCBD_ACCEPT_ROLLBACK || repair(fs, config)) {
            break;
        }
    }
    return err;
#endif
}

#ifndef LFS_READONLY
int eccbd_repair(eccbd_fs_t *fs, const struct lfs_config *cfg, const struct eccbd_config *config) {
    if (!fs) return LFS_ERR_INVAL;
    if (!config) return break_rule(fs, ECCBD_RULE_POINTER, 0);
    uint32_t blank;
    int found = examine(fs, cfg, config, &blank);
    int err = found < 0 ? found : configure(fs, NULL, config, false);
    if (err) return err;
    if (config->flags & ECCBD_READ_ONLY) return LFS_ERR_IO;
    if (found == ECCBD_FS_OTHER_LAYOUT) return LFS_ERR_EXIST;
    err = found == ECCBD_FS_NONE ? NO_SUPERBLOCK : repair(fs, config);
    if (!err) fs->state = ECCBD_FS_UNKNOWN;
    return err == NO_SUPERBLOCK ? LFS_ERR_CORRUPT : err;
}

/* Returns 0, CHIP_WOKEN or an error. */
static int wipe(eccbd_fs_t *fs, lfs_t *lfs, const struct eccbd_config *config, uint32_t blank,
                bool may_be_asleep) {
    bool learns = config->blank == ECCBD_BLANK_ONES && !(config->flags & ECCBD_FILL_ERASED);
    int err = 0;
    for (int tries = 0; tries < 2; tries++, blank ^= ECCBD_BLANK_ZEROS) {
        err = open_layer(fs, lower_of(fs), config, blank);
        if (!err) LOCKED(fs, err, eccbd_private_prepare_format(&fs->ecc.link, learns, may_be_asleep));
        if (err != ERASED_INVERTED) break;
    }
    if (err == ERASED_INVERTED || err == CHIP_SILENT) return LFS_ERR_IO;
    if (err == ERASED_NOISE) return break_rule(fs, ECCBD_RULE_ERASE, 0);
    if (config->mirror && !fs->opaque.cfg.file_max && LFS_FILE_MAX > MIRROR_FILE_MAX) {
        fs->opaque.cfg.file_max = MIRROR_FILE_MAX;
    }
    return err ? err : lfs_format(lfs, &fs->opaque.cfg);
}

int eccbd_format(eccbd_fs_t *fs, lfs_t *lfs, const struct lfs_config *cfg,
                 const struct eccbd_config *config) {
    if (!fs) return LFS_ERR_INVAL;
    if (!lfs || !config) return break_rule(fs, ECCBD_RULE_POINTER, 0);
    uint32_t blank;
    int found = examine(fs, cfg, config, &blank);
    if (found < 0 && fs->opaque.may_format && !fs->ecc.rule) found = ECCBD_FS_NONE;
    int err = found < 0 ? found : configure(fs, lfs, config, false);
    if (err) return err;
    if (config->flags & ECCBD_READ_ONLY) return LFS_ERR_IO;

    switch (eccbd_private_plan(found, fs->state, fs->opaque.may_format)) {
    case PLAN_WIPE: err = wipe(fs, lfs, config, blank, found == ECCBD_FS_NONE && !fs->opaque.may_format); break;
    case PLAN_KEEP: break;
    case PLAN_REPAIR:
        err = repair(fs, config);
        if (err != NO_SUPERBLOCK) break;
        err = wipe(fs, lfs, config, blank, false);
        /* The root has lost all that it had. */
        fs->findings.repaired = fs->findings.damaged_pair[1] = fs->opaque.is_repaired = !err;
        break;
    default:
        if (found == ECCBD_FS_OTHER_LAYOUT) fs->state = ECCBD_FS_OTHER_LAYOUT;
        return LFS_ERR_EXIST;
    }
    if (err < 0) return err;
    fs->state = ECCBD_FS_UNKNOWN;
    fs->opaque.may_format = false;
    return 0;
}
#endif

void eccbd_allow_format(eccbd_fs_t *fs) {
    if (fs) fs->opaque.may_format = true;
}

int eccbd_damaged_path(eccbd_fs_t *fs, char *path, uint32_t size) {
    if (!fs || !path || size < sizeof "/") return LFS_ERR_INVAL;
    int found = 0;
    if (fs->findings.refusals || fs->findings.rolled_back || fs->findings.repaired) {
        LOCKED(fs, found, eccbd_private_damaged_path(&fs->ecc.link, path, size));
    }
    if (found <= 0) path[0] = '\0';
    return found > 0 ? 0 : found ? found : LFS_ERR_NOENT;
}
