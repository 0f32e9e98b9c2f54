/*
 * Stands in for lfs_mount, lfs_format and lfs_unmount, and finds each filesystem an eccbd_fs_t.
 *
 * Nothing names a medium. Firmware may mount with one lfs_config and format with another, and may
 * have freed the first by then. So a slot keeps what it needs to guess. The guess decides only
 * whose counters, failed mount and leave to format a call inherits, and never which medium it uses.
 */
#include "eccbd_wrap_slot.h"

#ifdef WRAPPER

#include <string.h>

#ifdef ECCBD_WRAP_MIGRATE
#include "eccbd_migrate.h"
#ifdef ECCBD_WRAP_MIRROR
#error "a migration can't make a mirror: leave ECCBD_WRAP_MIGRATE or ECCBD_WRAP_MIRROR out"
#endif
#endif

#ifndef ECCBD_WRAP_CODE
#define ECCBD_WRAP_CODE eccbd_crc32_hd6
#endif
#ifndef ECCBD_WRAP_CODE_SIZE
#define ECCBD_WRAP_CODE_SIZE 0
#endif
#ifndef ECCBD_WRAP_BLANK
#define ECCBD_WRAP_BLANK ECCBD_BLANK_ONES
#endif
#ifndef ECCBD_WRAP_FLAGS
#define ECCBD_WRAP_FLAGS 0
#endif

/* MicroPython drops a mount with no unmount, as at each soft reset, and uses one after an unmount.
 * Its heap stays readable, so we can look at an old lfs_t, and cut it off when we need its slot. */
#if !defined(ECCBD_WRAP_EVICT) && defined(ECCBD_LFS2) && defined(__has_include)
#if __has_include("py/gc.h")
#define ECCBD_WRAP_EVICT 1
#endif
#endif
#ifndef ECCBD_WRAP_EVICT
#define ECCBD_WRAP_EVICT 0
#endif

#ifdef ECCBD_WRAP_HOOK
eccbd_wrap_hook_t ECCBD_WRAP_HOOK;
#endif

#ifdef ECCBD_WRAP_PROGRESS
void ECCBD_WRAP_PROGRESS(void *context, uint32_t done, uint32_t total);
#endif

/* A stack's own LFS_ERROR may work only in littlefs's file, as Zephyr's does. */
#if defined(__ZEPHYR__) && defined(CONFIG_PRINTK)
void printk(const char *format, ...);
#define COMPLAIN(format, ...) printk(format "\n", __VA_ARGS__)
#elif defined(ESP_PLATFORM) || !(defined(LFS_CONFIG) || defined(LFS2_CONFIG) || defined(__ZEPHYR__))
#define COMPLAIN LFS_ERROR
#else
#define COMPLAIN(...)
#endif

typedef int call_t(lfs_t *lfs, const struct lfs_config *cfg);

call_t WRAPPER(mount), WRAPPER(format);
int WRAPPER(unmount)(lfs_t *lfs);
IF_WRAPPED call_t REAL(mount);
IF_WRAPPED call_t REAL(format);
IF_WRAPPED int REAL(unmount)(lfs_t *lfs);

#ifndef ECCBD_WRAP_RENAMED
/* A weak reference would leave littlefs in its archive. */
__attribute__((used)) static lfs_soff_t (*const from_littlefs)(lfs_t *, lfs_file_t *) = lfs_file_tell;
#endif

/* ---- An lfs_t that has no slot ---- */

static int fail_read(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset, void *buffer,
                     lfs_size_t size) {
    (void)cfg, (void)block, (void)offset, (void)buffer, (void)size;
    return LFS_ERR_IO;
}

static int fail_prog(const struct lfs_config *cfg, lfs_block_t block, lfs_off_t offset,
                     const void *buffer, lfs_size_t size) {
    (void)cfg, (void)block, (void)offset, (void)buffer, (void)size;
    return LFS_ERR_IO;
}

static int fail_erase(const struct lfs_config *cfg, lfs_block_t block) {
    (void)cfg, (void)block;
    return LFS_ERR_IO;
}

static int do_nothing(const struct lfs_config *cfg) {
    (void)cfg;
    return 0;
}

/* If firmware uses `lfs` all the same, it gets errors, and not the medium of the slot's next user. */
static void cut_off(lfs_t *lfs) {
    static char never_freed;
    static const struct lfs_config no_medium = {
        .read = fail_read, .prog = fail_prog, .erase = fail_erase, .sync = do_nothing,
#ifdef LFS_THREADSAFE
        .lock = do_nothing, .unlock = do_nothing,
#endif
        .read_size = 1, .prog_size = 1, .cache_size = 1, .lookahead_size = 1,
        .block_size = INT32_MAX, .block_count = INT32_MAX,
        .read_buffer = &never_freed, .prog_buffer = &never_freed, .lookahead_buffer = &never_freed,
    };
    lfs->cfg = &no_medium;
}

/* ---- Slots ---- */

/* What all lfs_configs of one medium have in common. */
struct likeness {
    int (*read)(const struct lfs_config *, lfs_block_t, lfs_off_t, void *, lfs_size_t);
    lfs_size_t block_size, block_count;
};

static struct slot {
    eccbd_fs_t fs;
    /* Taken for the length of a mount or format. */
    volatile int is_busy;
    /* The first is set while it is busy, once the rest describes that call. */
    volatile bool is_in_call, is_mounted;
    /* Of the latest call. They are only compared, since they may be gone. */
    lfs_t *lfs;
    const struct lfs_config *cfg;
    const void *context;
    struct likeness likeness;
    /* Another lfs_t that was mounted on `cfg` before `lfs`, and has not been unmounted. */
    lfs_t *earlier;
    /* The count of calls at that one; 0 if there was none. */
    uint32_t call;
#ifdef ECCBD_WRAP_MIRROR
    uint64_t buffer[(2 * ECCBD_WRAP_BUFFER_SIZE + 7) / 8];
#else
    uint64_t buffer[(ECCBD_WRAP_BUFFER_SIZE + 7) / 8];
#endif
#ifdef ECCBD_WRAP_MIGRATE
    struct eccbd_migration migration;
    uint8_t migration_buffer[2 * ECCBD_WRAP_BUFFER_SIZE];
#endif
} slots[ECCBD_WRAP_COUNT];

#define EACH_SLOT(each) for (struct slot *each = slots; each < slots + ECCBD_WRAP_COUNT; each++)

static struct slot *volatile latest;
static uint32_t calls;
/* The last medium whose mount was refused, and that has no slot to remember it. */
static struct likeness turned_away;

static struct likeness likeness_of(const struct lfs_config *cfg) {
    struct likeness likeness = {cfg->read, cfg->block_size, cfg->block_count};
    return likeness;
}

/* A mount may leave the count to the superblock, and a format can't. */
static bool is_like(const struct likeness *likeness, const struct lfs_config *cfg) {
    return likeness->read == cfg->read && likeness->block_size == cfg->block_size &&
           (!likeness->block_count || !cfg->block_count || likeness->block_count == cfg->block_count);
}

static bool was_refused(const struct slot *slot) {
    return slot->fs.state > ECCBD_FS_NONE;
}

static bool leads_to(const lfs_t *lfs, const struct slot *slot) {
    return lfs && lfs->cfg == &slot->fs.opaque.cfg;
}

/* How well a slot suits a call, from worst to best. */
enum fit {
    TAKEN,
    /* These three need ECCBD_WRAP_EVICT. */
    MOUNTED, MOUNTED_ALIKE, UNMOUNTED,
    REMEMBERS_REFUSAL, VACANT, NEVER_USED,
    /* From here on it is held to be the same filesystem, and keeps its state. */
    AWAITS_FORMAT, SAME_CONTEXT, SAME_CONFIG,
    /* That mount is over, whatever the medium. */
    SAME_LFS
};

static enum fit fit_of(const struct slot *slot, const lfs_t *lfs, const struct lfs_config *cfg,
                       bool formats) {
    if (!slot->call) return NEVER_USED;
    bool is_alike = is_like(&slot->likeness, cfg), is_mounted = slot->is_mounted;
    if (is_mounted && slot->lfs == lfs) return SAME_LFS;
    if (is_alike && slot->cfg == cfg) return SAME_CONFIG;
    if (ECCBD_WRAP_EVICT && leads_to(slot->lfs, slot)) {
        return !is_mounted ? UNMOUNTED : is_alike ? MOUNTED_ALIKE : MOUNTED;
    }
    if (is_mounted && !ECCBD_WRAP_EVICT) return TAKEN;
    if (is_alike && cfg->context && slot->context == cfg->context) return SAME_CONTEXT;
    if (is_alike && (slot->fs.opaque.may_format || (formats && was_refused(slot)))) return AWAITS_FORMAT;
    return was_refused(slot) ? REMEMBERS_REFUSAL : VACANT;
}

/* Another thread may change a slot as we look, so we look again once it is ours. */
static struct slot *take_slot(const lfs_t *lfs, const struct lfs_config *cfg, bool formats,
                              enum fit *fit) {
    for (;;) {
        struct slot *best = NULL;
        *fit = TAKEN;
        EACH_SLOT(slot) {
            enum fit own = slot->is_busy ? TAKEN : fit_of(slot, lfs, cfg, formats);
            if (own > *fit || (best && own == *fit && slot->call < best->call)) best = slot, *fit = own;
        }
        if (!best) return NULL;
        if (!take_flag(&best->is_busy)) continue;
        if (fit_of(best, lfs, cfg, formats) == *fit) return best;
        drop_flag(&best->is_busy);
    }
}

static void move_in(struct slot *slot, enum fit fit, lfs_t *lfs, const struct lfs_config *cfg) {
    bool is_same = fit >= AWAITS_FORMAT && is_like(&slot->likeness, cfg);
    if (fit == SAME_LFS && slot->cfg != cfg && slot->context != cfg->context) is_same = false;
    if (slot->lfs != lfs) {
        if (ECCBD_WRAP_EVICT && leads_to(slot->lfs, slot)) cut_off(slot->lfs);
        if (!ECCBD_WRAP_EVICT && slot->is_mounted) slot->earlier = slot->lfs;
    }
    if (!is_same) {
        if (was_refused(slot)) turned_away = slot->likeness;
        memset(&slot->fs, 0, sizeof slot->fs);
        slot->earlier = NULL;
    }
    slot->is_mounted = false;
    slot->lfs = lfs;
    slot->cfg = cfg;
    slot->context = cfg->context;
    slot->likeness = likeness_of(cfg);
    slot->call = ++calls;
    slot->is_in_call = true;
}

/* The slot's lfs_t is not mounted, or no longer. */
static void move_out(struct slot *slot) {
    if (slot->earlier) slot->fs.opaque.lfs = slot->lfs = slot->earlier;
    bool is_mounted = slot->earlier;
    slot->earlier = NULL;
    slot->is_mounted = is_mounted;
}

/* ---- The calls ---- */

/* Returns false if the call is not for us. eccbd_mount's own calls of littlefs come here too. */
static bool choose(const struct lfs_config *cfg, struct eccbd_config *config, bool formats) {
    if (eccbd_private_is_mount(cfg)) return false;
    latest = NULL;
    memset(config, 0, sizeof *config);
    config->code = &ECCBD_WRAP_CODE;
    config->code_size = ECCBD_WRAP_CODE_SIZE;
    config->unit_size = ECCBD_WRAP_UNIT_SIZE;
    config->blank = ECCBD_WRAP_BLANK;
    config->flags = ECCBD_WRAP_FLAGS;
#ifdef ECCBD_WRAP_MIRROR
    config->mirror = ECCBD_MIRROR;
#endif
#ifdef ECCBD_WRAP_PORT
    if (!eccbd_private_port(cfg, config, formats)) return false;
#endif
    (void)formats;
#ifdef ECCBD_WRAP_HOOK
    return ECCBD_WRAP_HOOK(cfg, config);
#else
    return true;
#endif
}

static void release(struct slot *slot, bool is_mounted) {
    if (is_mounted) {
        slot->is_mounted = true;
    } else {
        move_out(slot);
        /* It may be on a stack. */
        if (ECCBD_WRAP_EVICT) slot->lfs = NULL;
    }
    slot->is_in_call = false;
    drop_flag(&slot->is_busy);
}

static void end(struct slot *slot, bool is_mounted) {
    if (slot->fs.ecc.rule) {
        COMPLAIN("eccbd can't protect this medium: enum eccbd_rule %d, hint %d",
                 (int)slot->fs.ecc.rule, (int)slot->fs.ecc.hint);
    }
    if (!is_mounted) cut_off(slot->lfs);
    latest = slot;
    release(slot, is_mounted);
}

/* Returns a slot that is busy, or NULL. */
static struct slot *begin(lfs_t *lfs, const struct lfs_config *cfg, struct eccbd_config *config,
                          bool formats) {
    /* A driver can leave by longjmp, as a Python exception does. */
    EACH_SLOT(left) {
        if (left->is_in_call && (ECCBD_WRAP_EVICT || left->lfs == lfs || left->cfg == cfg)) {
            release(left, false);
        }
    }
    enum fit fit;
    struct slot *slot = take_slot(lfs, cfg, formats, &fit);
    if (!slot) {
        if (!formats) turned_away = likeness_of(cfg);
        cut_off(lfs);
        return NULL;
    }
    move_in(slot, fit, lfs, cfg);
    if (!config->buffer) {
        config->buffer = slot->buffer;
        config->buffer_size = sizeof slot->buffer;
    }
    return slot;
}

int WRAPPER(mount)(lfs_t *lfs, const struct lfs_config *cfg) {
    struct eccbd_config config;
    if (!choose(cfg, &config, false)) return REAL(mount)(lfs, cfg);
    struct slot *slot = begin(lfs, cfg, &config, false);
    if (!slot) return LFS_ERR_NOMEM;
#ifdef ECCBD_WRAP_MIGRATE
    slot->migration.buffer = slot->migration_buffer;
    slot->migration.buffer_size = sizeof slot->migration_buffer;
#ifdef ECCBD_WRAP_PROGRESS
    slot->migration.on_progress = ECCBD_WRAP_PROGRESS;
    slot->migration.context = cfg->context;
#endif
    eccbd_allow_migration(&slot->fs, &slot->migration);
#endif
    int err = eccbd_mount(&slot->fs, lfs, cfg, &config);
    /* Some firmware formats, and so repairs, after this error alone. NuttX does. */
    if (slot->fs.state == ECCBD_FS_DAMAGED) err = LFS_ERR_CORRUPT;
    end(slot, !err);
    return err;
}

#ifndef LFS_READONLY
int WRAPPER(format)(lfs_t *lfs, const struct lfs_config *cfg) {
    struct eccbd_config config;
    if (!choose(cfg, &config, true)) return REAL(format)(lfs, cfg);
    struct slot *slot = begin(lfs, cfg, &config, true);
    if (!slot) return LFS_ERR_NOMEM;
    if (is_like(&turned_away, cfg)) {
        /* Unless it has been mounted since, the slot takes over that memory. */
        if (slot->fs.state == ECCBD_FS_UNKNOWN) slot->fs.state = ECCBD_FS_FAILED;
        turned_away.read = NULL;
    }
    int err = eccbd_format(&slot->fs, lfs, cfg, &config);
    end(slot, false);
    return err;
}
#endif

int WRAPPER(unmount)(lfs_t *lfs) {
    int err = REAL(unmount)(lfs);
    EACH_SLOT(slot) {
        if (err || !leads_to(lfs, slot) || !slot->is_mounted) continue;
        if (!ECCBD_WRAP_EVICT) cut_off(lfs);
        if (lfs == slot->earlier) slot->earlier = NULL;
        if (lfs == slot->lfs) move_out(slot);
    }
    return err;
}

eccbd_fs_t *eccbd_wrap_find(const void *key) {
    struct slot *found = key ? NULL : latest;
    EACH_SLOT(slot) {
        bool matches = key == slot->lfs || key == slot->cfg || key == slot->context;
        if (key && matches && (!found || slot->call > found->call)) found = slot;
    }
    return found ? &found->fs : NULL;
}

bool eccbd_private_wrap_place(const lfs_t *lfs, struct eccbd_private_place *place) {
    EACH_SLOT(slot) {
        if (lfs != slot->lfs || !leads_to(lfs, slot)) continue;
        place->fs = &slot->fs;
        place->index = (unsigned)(slot - slots);
        place->mount = slot->call;
        return true;
    }
    return false;
}

#endif
